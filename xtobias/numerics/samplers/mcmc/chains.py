"""Running the chains: where they start, which moves they make, and when they are read."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np
from scipy.linalg import lapack

from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.constants import sampler as constants
from xtobias.numerics.gp.banded import BandedGaussian
from xtobias.numerics.samplers.constraints import Constraints, ranges
from xtobias.numerics.samplers.mcmc import moves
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
    """Draw from the posterior, as (round, hour, lane), with `sweeps` between two rounds."""
    chains = _Chains(prior, constraints, fixed, rng)
    draws = np.empty((rounds, *chains.state.shape), np.float32)
    for index in range(-constants.WARMUP_ROUNDS, rounds):
        if index >= 0 or index == -constants.WARMUP_ROUNDS:
            chains.redraw_modes(None if amounts is None else amounts[max(index, 0)])
            chains.take_fixed(max(index, 0), sweeps)
        chains.advance(sweeps)
        if index >= 0:
            np.add(chains.state, chains.mean, out=draws[index])
    return draws


class _Chains:
    def __init__(
        self,
        prior: BandedGaussian,
        constraints: Constraints,
        fixed: Sequence[Fixed],
        rng: np.random.Generator,
    ) -> None:
        self.constraints, self.fixed, self.rng = constraints, fixed, rng
        self.streams, self.relaxations = new_streams(rng), cycle(constants.OVER_RELAXATIONS)
        self.mean = prior.mean.astype(np.float32)[:, None]
        self.modes = prior.modes.astype(np.float32)
        self.hours = np.arange(len(prior.mean))
        self.diagonal = prior.diagonal
        weights = (prior.precision / -self.diagonal[:, None]).astype(np.float32)
        weights[self.hours, prior.column(self.hours, self.hours)] = 0
        weights[np.abs(weights) < 1e-12] = 0  # denormal products are slow
        self.prior = moves.Conditionals(
            weights, (self.diagonal**-0.5).astype(np.float32), _lanes(len(self.hours))
        )
        self.products = moves.Products(
            _lanes(2 * len(constraints.step)), _lanes(2 * len(constraints.hour))
        )

        self.start = max((f.hours.stop for f in fixed if f.start == 0), default=0)
        self.stop = min((f.start for f in fixed if f.start > 0), default=len(self.hours))
        free = (self.start <= self.hours) & (self.hours < self.stop)
        recorded = np.diff(constraints.first_at_hour) > 0
        self.spans = _schedule(prior, free & recorded)
        self.unrecorded = np.flatnonzero(free & ~recorded)
        self.factor = prior.factor(self.unrecorded) if self.unrecorded.size else None
        self.contenders = _Contenders(constraints, free)

        self.state = _starting_points(prior, constraints, rng)
        self._repair(np.arange(len(constraints.step)))

    def advance(self, sweeps: int) -> None:
        for count in range(sweeps):
            if count % constants.SWEEPS_PER_GAP_DRAW == 0:
                self._draw_unrecorded()
            self._sweep(self.spans)
            moves.swap(
                self.state,
                self.prior,
                self.constraints,
                self.streams,
                self.contenders.pairs(self.rng),
            )

    def _sweep(self, spans: Ints) -> None:
        relaxation = next(self.relaxations)
        moves.sweep(
            self.state, self.prior, self.constraints, self.products, self.streams, spans, relaxation
        )

    def _repair(self, windows: Ints) -> None:
        moves.repair(self.state, self.constraints, self.streams, windows, self.start, self.stop)

    def _draw_unrecorded(self) -> None:
        """Draw all hours that no record covers at once, as single steps cross a gap slowly."""
        if self.factor is None:
            return
        hours = self.unrecorded
        means = moves.conditional_means(self.state, self.prior, hours)
        slope = (means - self.state[hours]) * self.diagonal[hours, None]
        whitened, _ = lapack.dtbtrs(self.factor, slope, uplo="L")
        whitened += self.rng.standard_normal(whitened.shape)
        self.state[hours] += lapack.dtbtrs(self.factor, whitened, uplo="L", trans="T")[0]

    def redraw_modes(self, amounts: Floats | None) -> None:
        """Move each chain's prior mean by a fresh draw of the lasting errors."""
        if self.modes.size:
            if amounts is None:
                amounts = self.rng.standard_normal((self.modes.shape[1], LANES), np.float32)
            shift = self.modes @ amounts.astype(np.float32)
            self.prior.offset[:] = 0
            self.prior.offset[:] = shift - moves.conditional_means(shift, self.prior, self.hours)

    def take_fixed(self, index: int, sweeps: int) -> None:
        """Put in the next fixed draws, and let the hours beside them settle."""
        c = self.constraints
        for part in self.fixed:
            self.state[part.hours] = part.draws[index] - self.mean[part.hours]
            first, stop = (
                max(part.start - constants.SEAM_HOURS, 0),
                part.hours.stop + constants.SEAM_HOURS,
            )
            pieces = c.pieces_by_hour[c.first_at_hour[first] : c.first_at_hour[: stop + 1][-1]]
            self._repair(np.unique(c.window[pieces]))
            self._draw_unrecorded()
            nearby = self.spans.clip(first, stop)
            for _ in range(constants.SEAM_ROUNDS * sweeps):
                self._sweep(nearby)


def _lanes(rows: int) -> Floats:
    """Return zeros that start on a cache line, so that no vector straddles two."""
    buffer = np.zeros((rows + 1) * LANES, np.float32)
    skip = -buffer.ctypes.data % 64 // 4
    return buffer[skip : skip + rows * LANES].reshape(rows, LANES)


def _schedule(prior: BandedGaussian, swept: Bools) -> Ints:
    """List the spans of one sweep. Where steps are small beside the spread, hours come again."""
    stiffness = np.median((prior.variance * prior.diagonal).reshape(-1, prior.block), axis=1)
    passes = (
        np.repeat(
            np.clip(stiffness // constants.STIFFNESS_PER_PASS, 1, constants.MOST_PASSES),
            prior.block,
        )
        * swept
    )
    edges = [
        np.diff(passes > done, prepend=False, append=False) for done in range(constants.MOST_PASSES)
    ]
    return np.concatenate([np.flatnonzero(edge).reshape(-1, 2) for edge in edges])


def _starting_points(prior: BandedGaussian, c: Constraints, rng: np.random.Generator) -> Floats:
    """Stretch the prior mean to the extremes, and scatter the chains about it."""
    state = _lanes(len(prior.mean))
    knots = rng.standard_normal((len(state) // 4, LANES), np.float32)
    state[:] = np.repeat(knots, 4, axis=0) * np.sqrt(prior.variance / 2)[:, None]
    if len(c.step):
        tightest = np.lexsort((c.room, c.window))[c.first_piece[:-1]]
        tightest = tightest[np.argsort(c.hour[tightest])]
        stretch = (c.sign * c.room)[tightest]
        state += np.interp(np.arange(len(state)), c.hour[tightest], stretch)[:, None]
    return state


class _Contenders:
    """The hours that may hold each extreme, ranked by the prior, from which swaps are proposed."""

    def __init__(self, c: Constraints, free: Bools) -> None:
        # With an excess the likelihood is smooth, and single steps move the extreme well enough.
        pieces = np.flatnonzero(free[c.hour] & (c.excess_bound.max(initial=0) < 1e-6))
        self.ranked = pieces[np.lexsort((c.room[pieces], c.window[pieces]))]
        counts = np.bincount(c.window[pieces], minlength=len(c.step))
        window, _ = ranges(
            0 * counts, (counts + constants.HOURS_PER_SWAP // 2) // constants.HOURS_PER_SWAP
        )
        self.first = (np.cumsum(counts) - counts)[window, None]
        self.count = counts[window, None]

    def pairs(self, rng: np.random.Generator) -> Ints:
        ranks = (rng.random((len(self.first), 2)) ** 3 * (self.count - 1)).astype(int)
        ranks[:, 1] += ranks[:, 1] >= ranks[:, 0]
        return self.ranked[self.first + ranks]
