"""Finding hourly stations whose clock is wrong, against the sun and against each other.

With z_k the harmonics of a day's hourly changes and w_k those of a reference, the correlation at a
lag of s hours is Re Σ z_k w̄_k exp(2πi k s / 24), over the product of their norms.
"""

from functools import cache

import numpy as np

from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.sun import sun_height
from xtobias.numerics.constants import screening as constants
from xtobias.numerics.gp.normals import typical_cycle
from xtobias.numerics.screening.days import HARMONICS, cycle_of
from xtobias.numerics.screening.runs import best_runs, grown, spans

_LAGS = np.arange(-11, 13)
_NATURAL = np.abs(_LAGS) <= constants.NATURAL_HOURS
_TURNS = np.exp(2j * np.pi * np.outer(HARMONICS, _LAGS) / 24).astype(np.complex64)
# Re(z t) as one product of real arrays.
_REAL_TURNS = np.ascontiguousarray(_TURNS.T.conj()).view(np.float32)
# The sun's cycle changes slowly, so a year needs only so many.
_SEASONS = 24
# The norm of a cycle of about half a degree, below which it says little.
_FAINT = 1.5


def wrong_clocks(cycle: np.ndarray, sun: np.ndarray, peers: Floats) -> Ints:
    """Return the hours by which each station's clock is ahead on each day, or 0 where it is right.

    `cycle` and `sun` are shaped (station, day, harmonic). Each row of `peers` weights the stations
    that one is compared with.
    """
    ahead = _ahead_of(cycle, sun)
    # One zone's offset may carry only some of its stations beyond what is natural.
    wrong = ahead != 0
    if wrong.any():
        shared = wrong.sum(axis=0) >= constants.SHARED_CLOCK * cycle.any(axis=2).sum(axis=0).clip(1)
        if shared.any():
            lag = np.bincount(ahead[wrong & shared] - _LAGS[0]).argmax() + _LAGS[0]
            for row, seeds in enumerate(shared & ~wrong):
                gain = _gain(cycle[row], sun[row], lag)
                runs = grown(seeds, gain, constants.CLOCK_PENALTY * constants.CLOCK_DAYS)
                ahead[row, runs & ~wrong[row]] = lag
        cycle = cycle * (ahead == 0)[..., None]

    flat = cycle.view(np.float32).reshape(len(cycle), -1)
    others = (peers.astype(np.float32) @ flat).view(np.complex64).reshape(cycle.shape)
    apart = _ahead_of(cycle, others)
    for row in np.flatnonzero(apart.any(axis=1)).tolist():
        for run in spans(apart[row] != 0):  # of two that disagree, the sun says which is wrong
            own, theirs = (
                _correlations(x[row, run], sun[row, run], run.stop - run.start)[-_LAGS[0], 0]
                for x in (cycle, others)
            )
            if own < theirs:
                ahead[row, run] = apart[row, run]
    return ahead


def best_lag(cycle: np.ndarray, sun: np.ndarray) -> int:
    """Return the hours by which one station's days, taken together, are later than the sun's."""
    return int(_LAGS[_correlations(cycle, sun, len(cycle))[:, 0].argmax()])


def solar_cycle(lat: Floats, lon: Floats, days: range, year_length: float) -> np.ndarray:
    """Return the harmonics that the sun gives a usual site, shaped (station, day, harmonic)."""
    seasons = (np.arange(days.start, days.stop) / year_length % 1 * _SEASONS).astype(int)
    cycles = np.array([_at_greenwich(parallel) for parallel in np.round(lat).tolist()])
    earlier = (lon / 15 + constants.SUN_LEAD_HOURS)[:, None, None]
    turned = cycles * np.exp(2j * np.pi * HARMONICS * earlier / 24)
    return turned.astype(np.complex64).take(seasons, axis=1, mode="wrap")


@cache
def _at_greenwich(lat: float) -> np.ndarray:
    """Return the sun's harmonics at longitude zero, shaped (season, harmonic)."""
    days = np.round((np.arange(_SEASONS) + 0.5) * 365 / _SEASONS)
    sun = sun_height(24 * days[:, None] + np.arange(24), lat, 0)
    # The warming is a linear filter of the sunshine, so each harmonic has one gain.
    response = np.diff(typical_cycle(np.eye(1, 24)[0]).ravel(), prepend=0)
    return cycle_of(sun.clip(0)) * np.fft.rfft(response)[HARMONICS]


def _ahead_of(cycle: np.ndarray, reference: np.ndarray) -> Ints:
    """Find the runs that fit a reference better at some lag than at any natural one."""
    fits = _correlations(cycle, reference, constants.CLOCK_DAYS)
    leads = fits[~_NATURAL] - fits[_NATURAL].max(axis=0)
    ahead = np.zeros(cycle.shape[:2], int)
    for row in np.flatnonzero(leads.max(axis=0).clip(0).sum(axis=1) > constants.CLOCK_PENALTY):
        runs = best_runs(leads[:, row], constants.CLOCK_PENALTY)
        while runs.any():  # the best lag first, then any other on the days that are left
            best = (leads[:, row] * runs).sum(axis=1).argmax()
            lag = _LAGS[~_NATURAL][best]
            seeds = np.repeat(runs[best], constants.CLOCK_DAYS)[: cycle.shape[1]]
            days = grown(seeds, _gain(cycle[row], reference[row], lag))
            ahead[row, days & (ahead[row] == 0)] = lag
            runs &= ~runs[best]
    return ahead


def _gain(cycle: np.ndarray, reference: np.ndarray, lag: int) -> Floats:
    """Return how much better each of one station's days fits with a lag than with none."""
    fits = _correlations(cycle, reference, 1)
    return fits[lag - _LAGS[0]] - fits[-_LAGS[0]] + 1e-3  # a broken day goes with those beside it


def _correlations(cycle: np.ndarray, reference: np.ndarray, days: int) -> Floats:
    """Return the correlation in each period of some `days`, shaped (lag, ..., period)."""
    if spare := -cycle.shape[-2] % days:
        rest = np.zeros((*cycle.shape[:-2], spare, len(HARMONICS)), cycle.dtype)
        cycle, reference = (np.concatenate([x, rest], axis=-2) for x in (cycle, reference))
    shape = (*cycle.shape[:-2], -1, days, len(HARMONICS))
    products = np.einsum("...dk->...k", (cycle * reference.conj()).reshape(shape))
    own, theirs = (
        np.einsum("...k,...k->...", flat, flat) + days * _FAINT**2
        for flat in (
            x.view(np.float32).reshape(*products.shape[:-1], -1) for x in (cycle, reference)
        )
    )
    products /= np.sqrt(own * theirs)[..., None]
    fits = _REAL_TURNS @ products.view(np.float32).reshape(-1, 2 * len(HARMONICS)).T
    return fits.reshape(len(_LAGS), *products.shape[:-1])
