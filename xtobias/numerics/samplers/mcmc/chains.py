"""Running the chains: which moves they make, where, and when they are read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.ndimage import maximum_filter1d

from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.constants import sampler as constants
from xtobias.numerics.gp.banded import BandedGaussian, group_of_hour
from xtobias.numerics.samplers.constraints import Constraints
from xtobias.numerics.samplers.mcmc import effort, moves
from xtobias.numerics.samplers.mcmc.start import carry, repair, starting_points
from xtobias.numerics.samplers.simd.lanes import LANES
from xtobias.numerics.samplers.simd.noise import new_streams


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
    by_draw = np.hstack(list(amounts), dtype=np.float32)
    lasting = (prior.modes.astype(np.float32, copy=False) @ by_draw).reshape(-1, rounds, LANES)
    chains = _Chains(prior, constraints, fixed, rng)
    draws, states = _aligned_zeros(rounds, len(prior.mean)), []
    settling = chains.settling_spans(lasting[:, 0])
    draws[0] = starting_points(prior, constraints, rng)
    for index, draw in enumerate(draws):
        if index:
            carry(draws, lasting, index, constraints, chains.sd)
        chains.take_fixed(draw, index)
        states.append(state := chains.state(draw, lasting[:, index]))
        chains.settle(state, settling, sweeps)
        if index == 0:
            chains.advance(state, np.resize(constants.WARMUP_RELAXATIONS, _half(sweeps)))
        chains.advance(state, np.resize(constants.ROUND_RELAXATIONS, sweeps))
    if rounds >= effort.STRETCH:
        chains.refine(draws, states, sweeps)
    draws += chains.mean
    return draws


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
        self.mean, self.block = prior.mean.astype(np.float32)[:, None], prior.block
        # Adding and taking away a little clears the denormal numbers, whose products are slow.
        self.precision = prior.precision.astype(np.float32)
        self.precision += np.float32(1e-12)
        self.precision -= np.float32(1e-12)
        group = group_of_hour(prior.groups, prior.block)
        columns = np.flatnonzero(np.append(np.diff(group, prepend=-1), np.ones(prior.block)))
        self.conditionals = moves.Conditionals(self.precision.take(columns, axis=1), group)
        self.place = moves.table_places(c)

        hours = np.arange(len(prior.mean))
        self.start = max((f.hours.stop for f in fixed if f.start == 0), default=0)
        self.stop = min((f.start for f in fixed if f.start > 0), default=len(hours))
        self.free = (self.start <= hours) & (hours < self.stop)
        recorded = np.diff(c.first_at_hour) > 0
        self.swept = self.free & maximum_filter1d(recorded, 2 * constants.GAP_MARGIN_HOURS + 1)
        self.spans = _spans(self.swept)
        self.unrecorded = np.flatnonzero(self.free & ~recorded)
        self.factor = prior.factor(self.unrecorded) if self.unrecorded.size else None
        self.sd = (prior.diagonal**-0.5).astype(np.float32)
        self.contenders = effort.Contenders(c, self.sd, self.free[c.hour])

        seams = np.zeros(len(hours), bool)
        for part in fixed:
            first = max(part.start - constants.SEAM_HOURS, 0)
            seams[first : part.hours.stop + constants.SEAM_HOURS] = True
        self.seam_spans = _spans(seams & self.free)
        self.seam_windows = np.unique(c.window[seams[c.hour]])

    def state(self, draw: Floats, lasting: Floats) -> moves.ChainState:
        """Return the state that moves one round's `draw` in place, given its `lasting` errors."""
        residual = _aligned_zeros(len(draw) + 2 * self.block)
        np.subtract(draw, lasting, out=residual[self.block : -self.block])
        return moves.ChainState(draw, residual, self.streams)

    def take_fixed(self, draw: Floats, index: int) -> None:
        """Put in a round's fixed hours, and repair the records that the draw then breaks."""
        for part in self.fixed:
            draw[part.hours] = part.draws[index] - self.mean[part.hours]
        windows = self.seam_windows if index else np.arange(len(self.constraints.step))
        if windows.size:
            repair(draw, self.constraints, self.streams, windows, self.start, self.stop)

    def settling_spans(self, lasting: Floats) -> Ints:
        """List the spans to sweep after a carry: each day once for each limit that it passes."""
        by_block = (lasting / self.sd[:, None]).reshape(-1, self.block * LANES)
        size = np.repeat(np.sqrt(np.mean(by_block**2, axis=1)), self.block)
        return np.concatenate([_spans(self.swept & (size > s)) for s in constants.SETTLING_SIZES])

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
        self._draw_unrecorded(state)

    def refine(self, draws: Floats, states: Sequence[moves.ChainState], sweeps: int) -> None:
        """Move every draw on by itself, in the windows where the chains still disagree."""
        c = self.constraints
        free = self.free[c.hour]
        slow = np.flatnonzero(np.bincount(c.window, free))
        relaxations = np.resize(constants.REFINING_RELAXATIONS, _half(sweeps))
        for limit, repeats in constants.REFINEMENTS:
            rhat, holders = effort.disagreement(draws, c, slow)
            slow, holders = slow[rhat > min(constants.REFINEMENTS)[0]], holders[rhat > limit]
            if holders.size == 0:
                continue
            spans = _spans(effort.hours_near(c, holders) & self.free)
            turns = repeats * len(draws)
            jumps = effort.jumps_between(holders, sweeps * turns, free, self.rng)
            shares = np.array_split(jumps, turns)
            for state in states:
                for _ in range(repeats):
                    self._jump(state, shares.pop())
                    self._sweep(state, spans, relaxations)

    def _sweep(self, state: moves.ChainState, spans: Ints, relaxations: Floats) -> None:
        moves.sweep(state, self.conditionals, self.constraints, self.place, spans, relaxations)

    def _jump(self, state: moves.ChainState, jumps: Ints) -> None:
        moves.jump(state, self.precision, self.constraints, jumps, (self.start, self.stop))

    def _draw_unrecorded(self, state: moves.ChainState) -> None:
        """Draw all hours that no record covers at once, as single steps cross a gap slowly."""
        if self.factor is None:
            return
        hours = self.unrecorded
        slope = moves.precision_times(self.precision, state.residual, hours)
        whitened, _ = lapack.dtbtrs(self.factor, -slope, uplo="L")
        whitened += self.rng.standard_normal(whitened.shape)
        change, _ = lapack.dtbtrs(self.factor, whitened, uplo="L", trans="T")
        state.departure[hours] += change
        state.residual[self.block + hours] += change


def _half(sweeps: int) -> int:
    return -(-sweeps // 2)


def _aligned_zeros(*shape: int) -> Floats:
    """Return zeros shaped (..., lane) that start on a cache line, so no vector straddles two."""
    size = int(np.prod(shape)) * LANES
    buffer = np.zeros(size + LANES, np.float32)
    skip = -buffer.ctypes.data % 64 // 4
    return buffer[skip : skip + size].reshape(*shape, LANES)


def _spans(marked: Bools) -> Ints:
    """Return the (start, stop) of each run of marked hours."""
    padded = np.concatenate([[False], marked, [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)
