"""The history of a record's states, which change on a few days in a lifetime.

A hidden Markov model cuts the record into spells. The state s of a spell of n days then has

    log p(s) = log π(s) + Σ_d e_d(s) (f_d + (1 − f_d) / (1 + n / n₀)) + constant

e is the evidence, and f the share of it that is firm: from hourly neighbours. The rest saturates,
because a site differs from the archive in the same way year after year.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.constants import obs_hour as constants
from xtobias.numerics.obs_hour import markov
from xtobias.numerics.obs_hour.states import APART, FILING, HOURS, LOG_PRIOR, Filing

# Finite, so that running totals can be subtracted.
_FORBIDDEN = -1e6
_BLUR = constants.ONE_HOUR_OFF * (APART == 1) * (FILING[:, None] == FILING)
_BLUR += np.diag(1 - _BLUR.sum(axis=1))
_LOG_FLIPS = np.log(np.abs(np.eye(2) - constants.FLIP))


@dataclass(frozen=True)
class HourPosterior:
    """The `evidence` shaped (day, state), its `firm` share by day, and the states `allowed`."""

    evidence: Floats
    firm: Floats
    allowed: Bools

    @cached_property
    def best(self) -> Ints:
        """The best history: Viterbi's spells, each in its likeliest state."""
        path = markov.viterbi(self._from_the_prior, _log_moves())
        for spell in spells(path):
            path[spell] = self._of_spell(spell).argmax()
        return path

    def probability(self, rng: np.random.Generator) -> Floats:
        """Return p(state) by day, as a mean over drawn ways of cutting the record into spells."""
        evidence = self._from_the_prior
        likelihood = np.exp(evidence - evidence.max(axis=1, keepdims=True))
        uniforms = rng.random((len(evidence), constants.DRAWN_PATHS))
        steps = np.zeros((len(evidence) + 1, len(HOURS)))
        for path in markov.sampled_paths(likelihood, np.exp(_log_moves()), uniforms).T:
            for spell in spells(path):
                chances = self._of_spell(spell) @ _BLUR / constants.DRAWN_PATHS
                steps[spell.start] += chances
                steps[spell.stop] -= chances
        blurred = steps[:-1].cumsum(axis=0).clip(0) * self.allowed
        return blurred / blurred.sum(axis=1, keepdims=True)

    def samples(self, rng: np.random.Generator) -> tuple[Ints, Ints]:
        """Return histories drawn by their probability, and the few that stand in for them.

        Both are shaped (day, sample). In each spell the best state stands in, or else one rival
        that is far from it and likely enough to be worth a run of the sampler.
        """
        probability, count = self.probability(rng), constants.SAMPLED_HISTORIES
        drawn, standing = np.empty((2, len(probability), count), int)
        for spell in spells(self.best):
            best, chances = self.best[spell.start], probability[spell].mean(axis=0)
            # Stratified, so that even a few samples hold the right share of each state.
            levels = (rng.permutation(count) + 0.5) / count * chances.sum()
            states = np.searchsorted(chances.cumsum(), levels)
            nearest = APART[best, states].argmin()
            states[[0, nearest]] = states[[nearest, 0]]
            far = APART[best] > constants.RIVAL_HOURS
            rival = np.argmax(chances * far)
            follows = (APART[rival, states] < APART[best, states]) & far[states]
            follows[0] = False
            drawn[spell] = states
            follows &= follows.mean() >= constants.RIVAL_SHARE
            standing[spell] = np.where(follows, rival, best)
        return drawn, standing

    def early_tasmax(self, states: Ints) -> Bools:
        """Mark the days whose Tx is early, in histories shaped (day, ...).

        Where only some are, a chain of two states tells which. Firm evidence tells each day by
        itself, and needs no help from the days around it.
        """
        early = FILING[states] != Filing.NEITHER
        for history, marks in zip(*(a.reshape(len(a), -1).T for a in (states, early)), strict=True):
            for spell in spells(history):
                if FILING[state := history[spell.start]] == Filing.SOME_TASMAX:
                    either = np.flatnonzero((HOURS[state] == HOURS) & (FILING <= Filing.TASMAX))
                    moves = _LOG_FLIPS * (1 - self.firm[spell].mean())
                    marks[spell] = markov.viterbi(self.evidence[spell].take(either, axis=1), moves)
        return early

    @cached_property
    def _from_the_prior(self) -> Floats:
        evidence = np.where(self.allowed, self.evidence, -np.inf)
        evidence[0] += LOG_PRIOR
        return evidence

    @cached_property
    def _sums(self) -> Floats:
        """Running totals of the firm evidence, of the rest, and of the days that hold the rest."""
        states = len(HOURS)
        sums, rest = np.zeros((len(self.firm) + 1, 2 * states + 1)), 1 - self.firm
        sums[1:, :states] = np.where(self.allowed, self.firm[:, None] * self.evidence, _FORBIDDEN)
        sums[1:, states:-1] = rest[:, None] * self.evidence
        sums[1:, -1] = rest * self.evidence.any(axis=1)
        return sums.cumsum(axis=0, out=sums)

    def _of_spell(self, spell: slice) -> Floats:
        total = self._sums[spell.stop] - self._sums[spell.start]
        firm, rest = total[:-1].reshape(2, -1)
        logs = LOG_PRIOR + firm + rest / (1 + total[-1] / constants.SATURATION_DAYS)
        chances = np.exp(logs - logs.max())
        return chances / chances.sum()


def spells(path: Ints) -> list[slice]:
    """Cut a history where its state changes."""
    edges = [0, *(np.flatnonzero(np.diff(path)) + 1).tolist(), len(path)]
    return [slice(*ends) for ends in pairwise(edges)]


def _log_moves() -> Floats:
    hours = np.abs(HOURS[:, None] - HOURS)
    cost = np.where(
        APART <= constants.SMALL_HOURS, constants.LOG_SMALL_CHANGE, constants.LOG_CHANGE
    )
    return np.where(hours == 0, constants.LOG_REFILING, cost + LOG_PRIOR) * (APART > 0)
