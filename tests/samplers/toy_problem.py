"""Exact answers that the samplers are tested against."""

import numpy as np
from scipy import stats


class ToyProblem:
    """Section 4.2 of Rischard, McKinnon and Pillai (2017), solved as in their appendix B."""

    low, high = 8.8, 12.5

    def __init__(self):
        angle = 2 * np.pi * np.arange(1, 101) / 50
        self.mean, self.sd = 10 + np.sin(angle), 0.1 + np.cos(angle) ** 2
        self.normal = stats.norm(self.mean, self.sd)
        self.inside = self.normal.cdf(self.high) - self.normal.cdf(self.low)
        joint = np.outer(*(self.normal.pdf(x) / self.inside for x in (self.low, self.high)))
        np.fill_diagonal(joint, 0)
        self.holds_min, self.holds_max = joint.sum(1) / joint.sum(), joint.sum(0) / joint.sum()

    def quantiles(self, levels):
        share = (np.array(levels)[:, None] - self.holds_min) / (1 - self.holds_min - self.holds_max)
        return self.normal.ppf(self.normal.cdf(self.low) + share.clip(0, 1) * self.inside)
