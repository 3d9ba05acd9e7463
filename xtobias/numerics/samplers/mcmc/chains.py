"""Running the chains: which moves they make, where, and when they are read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from xtobias.numerics.common.arrays import Floats, Ints, runs_of
from xtobias.numerics.common.compiled import vectorised
from xtobias.numerics.constants import sampler as constants
from xtobias.numerics.gp.banded import BandedGaussian, group_of_hour
from xtobias.numerics.samplers.constraints import Constraints
from xtobias.numerics.samplers.mcmc import effort, moves
from xtobias.numerics.samplers.mcmc.start import carry, repair, starting_points
from xtobias.numerics.samplers.simd.lanes import LANES
from xtobias.numerics.samplers.simd.noise import new_streams
from xtobias.numerics.samplers.simd.rows import empty_rows

_HOURS_AT_ONCE = 720


@dataclass(frozen=True)
class Fixed:
    """Draws, shaped (round, hour, lane), that the first or last hours of a series must take."""

    start: int
    draws: Floats

    @property
    def hours(self) -> slice:
        """The hours that are fixed."""
        return slice(self.start, self.start + self.draws.shape[1])


def rounds_for(draws: int) -> int:
    """Return how often the chains are read to get `draws`."""
    return max(-(-draws // LANES), constants.FEWEST_ROUNDS)


def best_first(rounds: int) -> Ints:
    """Order the rounds so that the first few are far from the start, and from one another."""
    backward = np.arange(rounds)[::-1]
    return np.append(backward[::2], backward[1::2])


def sample(
    prior: BandedGaussian,
    constraints: Constraints,
    *,
    rounds: int,
    sweeps: int,
    rng: np.random.Generator,
    fixed: Sequence[Fixed] = (),
    amounts: Floats | None = None,
) -> Floats:
    """Draw from the posterior, as (round, hour, lane), with at least `sweeps` between two rounds.

    `amounts`, shaped (round, mode, lane), says how much of each of the prior's modes a draw has.
    """
    if amounts is None:
        amounts = rng.standard_normal((rounds, prior.modes.shape[1], LANES), np.float32)
    lasting = _lasting_errors(prior.modes, amounts)
    chains = _Chains(prior, constraints, fixed, rng)
    draws, states = empty_rows(rounds * len(prior.mean)).reshape(lasting.shape), []
    settling = chains.settling_spans(lasting[0])
    draws[0] = starting_points(prior, constraints, rng)
    for index, draw in enumerate(draws):
        if index:
            carry(draws, lasting, index, constraints, chains.sd)
        chains.take_fixed(draw, index)
        states.append(state := chains.state(draw, lasting[index]))
        chains.settle(state, settling, sweeps)
        if index == 0:
            chains.advance(state, np.resize(constants.WARMUP_RELAXATIONS, _half(sweeps)))
        chains.advance(state, np.resize(constants.ROUND_RELAXATIONS, sweeps))
    if rounds >= effort.STRETCH:
        chains.refine(draws, states, sweeps)
    _add_mean(draws, chains.mean)
    return draws


def _lasting_errors(modes: Floats, amounts: Floats) -> Floats:
    """Add up the modes, as (round, hour, lane). In any few weeks, many of them are zero."""
    rounds, by_draw = len(amounts), np.hstack(list(amounts), dtype=np.float32)
    errors = np.empty((rounds, len(modes), LANES), np.float32)
    for start in range(0, len(modes), _HOURS_AT_ONCE):
        some = modes[start : start + _HOURS_AT_ONCE].T.astype(np.float32, copy=False)
        used = some.any(axis=1)
        summed = (some[used].T @ by_draw[used]).reshape(-1, rounds, LANES)
        errors[:, start : start + _HOURS_AT_ONCE] = summed.swapaxes(0, 1)
    return errors


class _Chains:
    """What the moves need to know about one problem."""

    def __init__(
        self,
        prior: BandedGaussian,
        c: Constraints,
        fixed: Sequence[Fixed],
        rng: np.random.Generator,
    ) -> None:
        self.constraints, self.fixed, self.rng, self.streams = c, fixed, rng, new_streams(rng)
        self.mean, self.block = prior.mean.astype(np.float32), prior.block
        self.precision = _single(prior.precision)
        group = group_of_hour(prior.groups, prior.block)
        columns = np.flatnonzero(np.append(np.diff(group, prepend=-1), np.ones(prior.block)))
        self.conditionals = moves.Conditionals(self.precision.take(columns, axis=1), group)
        self.places = moves.table_places(c)

        hours = np.arange(len(prior.mean))
        self.start = max((f.hours.stop for f in fixed if f.start == 0), default=0)
        self.stop = min((f.start for f in fixed if f.start > 0), default=len(hours))
        self.free = (self.start <= hours) & (hours < self.stop)
        recorded = np.diff(c.first_at_hour) > 0
        self.swept = self.free & maximum_filter1d(recorded, 2 * constants.GAP_MARGIN_HOURS + 1)
        self.spans = runs_of(self.swept)
        self.unrecorded = np.flatnonzero(self.free & ~recorded)
        if self.unrecorded.size:
            self.factor = np.ascontiguousarray(prior.factor(self.unrecorded).T, np.float32)
        self.sd = (prior.diagonal**-0.5).astype(np.float32)
        self.contenders = effort.Contenders(c, self.sd, self.free[c.hour])

        seams = np.zeros(len(hours), bool)
        for part in fixed:
            first = max(part.start - constants.SEAM_HOURS, 0)
            seams[first : part.hours.stop + constants.SEAM_HOURS] = True
        self.seam_spans = runs_of(seams & self.free)
        self.seam_windows = np.unique(c.window[seams[c.hour]])

    def state(self, draw: Floats, lasting: Floats) -> moves.ChainState:
        """Return the state that moves one round's `draw` in place, given its `lasting` errors."""
        residual = empty_rows(len(draw) + 2 * self.block)
        residual[: self.block] = residual[-self.block :] = 0
        np.subtract(draw, lasting, out=residual[self.block : -self.block])
        return moves.ChainState(draw, residual, self.streams)

    def take_fixed(self, draw: Floats, index: int) -> None:
        """Put in a round's fixed hours, and repair the records that the draw then breaks."""
        for part in self.fixed:
            draw[part.hours] = part.draws[index] - self.mean[part.hours, None]
        windows = self.seam_windows if index else np.arange(len(self.constraints.step))
        if windows.size:
            repair(draw, self.constraints, self.streams, windows, self.start, self.stop)

    def settling_spans(self, lasting: Floats) -> Ints:
        """List the spans to sweep after a carry: each day once for each limit that it passes."""
        squares = np.einsum("hl,hl->h", lasting, lasting) / (LANES * self.sd**2)
        size = np.repeat(np.sqrt(squares.reshape(-1, self.block).mean(axis=1)), self.block)
        return np.concatenate([runs_of(self.swept & (size > s)) for s in constants.SETTLING_SIZES])

    def settle(self, state: moves.ChainState, spans: Ints, sweeps: int) -> None:
        """Let the hours in `spans` forget their carry, and those at a seam their repair."""
        if len(spans):
            self._sweep(state, spans, np.array([constants.SETTLING_RELAXATION]))
        if self.fixed:
            relaxations = np.resize(constants.REFINING_RELAXATIONS, constants.SEAM_ROUNDS * sweeps)
            self._sweep(state, self.seam_spans, relaxations)

    def advance(self, state: moves.ChainState, relaxations: Floats) -> None:
        """Make one round's moves."""
        if self.contenders.first.size:
            self._jump(state, self.contenders.swaps(len(relaxations), self.rng))
        self._sweep(state, self.spans, relaxations)
        if self.unrecorded.size:  # single steps cross a gap in the record slowly
            moves.draw_together(state, self.precision, self.unrecorded, self.factor)

    def refine(self, draws: Floats, states: Sequence[moves.ChainState], sweeps: int) -> None:
        """Move every draw on by itself, in the windows where the chains still disagree."""
        c = self.constraints
        free = self.free[c.hour]
        slow = np.flatnonzero(np.bincount(c.window, free))
        relaxations = np.resize(constants.REFINING_RELAXATIONS, _half(sweeps))
        settled = min(limit for limit, _ in constants.REFINEMENTS)
        for limit, repeats in constants.REFINEMENTS:
            rhat, holders = effort.disagreement(draws, c, slow)
            slow, holders = slow[rhat > settled], holders[rhat > limit]
            if holders.size == 0:
                continue
            spans = runs_of(effort.hours_near(c, holders) & self.free)
            turns = repeats * len(draws)
            jumps = effort.jumps_between(holders, len(relaxations) * turns, free, self.rng)
            shares = len(jumps) * np.arange(turns + 1) // turns
            for turn in range(turns):
                state = states[turn // repeats]
                self._jump(state, jumps[shares[turn] : shares[turn + 1]])
                self._sweep(state, spans, relaxations)

    def _sweep(self, state: moves.ChainState, spans: Ints, relaxations: Floats) -> None:
        moves.sweep(state, self.conditionals, self.constraints, self.places, spans, relaxations)

    def _jump(self, state: moves.ChainState, jumps: Ints) -> None:
        if len(jumps):
            moves.jump(state, self.precision, self.constraints, jumps, (self.start, self.stop))


@vectorised
def _single(matrix: Floats) -> Floats:
    """Round to single precision, without the denormal numbers, whose products are slow."""
    result = np.empty(matrix.shape, np.float32)
    for i in range(len(matrix)):
        for j in range(matrix.shape[1]):
            result[i, j] = matrix[i, j] if abs(matrix[i, j]) > 1e-19 else 0
    return result


@vectorised
def _add_mean(draws: Floats, mean: Floats) -> None:
    """NumPy is slow to broadcast over rows as short as these."""
    for draw in draws:
        for hour in range(len(mean)):
            for lane in range(LANES):
                draw[hour, lane] += mean[hour]


def _half(sweeps: int) -> int:
    return -(-sweeps // 2)
