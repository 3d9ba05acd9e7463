"""SmoothHMC (Rischard, McKinnon and Pillai, 2017): Stan's sampler on smoothed extremes."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.samplers.problem import Problem
from xtobias.numerics.samplers.simd.lanes import LANES
from xtobias.numerics.samplers.stan.engine import Engine, Nuts, program, run_cmdstan
from xtobias.numerics.samplers.stan.windows import Window, splice, windows


@dataclass(frozen=True)
class StanSampler:
    """The sampler of equation 17, which keeps one in `thin` of Stan's iterations."""

    k: float = 10.0
    epsilon: float = 0.1
    window_days: int = 9
    thin: int = 5
    nuts: Nuts = field(default_factory=Nuts)
    engine: Engine = run_cmdstan
    takes_fixed: ClassVar[bool] = False
    diverges: ClassVar[bool] = True

    def draw(
        self, problem: Problem, rounds: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Return float32 draws shaped (round, hour, lane), and the divergences by day.

        A window's divergences are shared among its own days, so that their sum is the count.
        """
        modes, count = problem.prior.modes, LANES * rounds
        series = np.zeros((count, len(modes)), np.float32)
        divergences = np.zeros(len(modes) // 24)
        # The modes outlast a window, so each draw carries the same amounts through all of them.
        if problem.amounts is None:
            amounts = rng.standard_normal((count, modes.shape[1]))
        else:
            amounts = problem.amounts.transpose(2, 0, 1).reshape(count, -1).astype(float)
        for window in windows(problem, self.window_days):
            draws, divergent = self._sample(window, count, rng)
            if modes.size:
                shift = amounts @ modes[window.hours].T
                draws = window.shifted(draws, shift, self.k, self.epsilon)
            splice(series, draws, window)
            days = divergences[window.own.start // 24 : window.own.stop // 24]
            days[:] = divergent / len(days)
        return series.reshape(LANES, rounds, -1).transpose(1, 2, 0).copy(), divergences

    def _sample(self, window: Window, count: int, rng: np.random.Generator) -> tuple[Floats, int]:
        """Return draws shaped (draw, hour), one chain after another, and the divergences."""
        if len(window.extremes) == 0:
            free = rng.multivariate_normal(window.mean, window.covariance, count, method="cholesky")
            return free, 0
        data = window.stan_data(self.k, self.epsilon)
        iterations, seed = self.thin * count // self.nuts.chains, int(rng.integers(2**31))
        chains, divergent = self.engine(program("temperature"), data, self.nuts, iterations, seed)
        return chains[:, :: self.thin].reshape(count, -1), divergent
