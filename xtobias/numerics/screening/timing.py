"""Finding the runs of days on which a record fits its neighbours better at another reading time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.constants import screening as constants
from xtobias.numerics.screening import runs

_STEP, _REACH = constants.RIVAL_STEP_HOURS, constants.RIVAL_REACH_HOURS
# Every few hours within a day and a half, and whole days beyond that.
_LAGS = np.union1d(np.arange(-36, 37, _STEP), np.arange(-_REACH, _REACH + 1, 24))
_STATED = int(np.searchsorted(_LAGS, 0))
# The rivals, as places in those for Tx and for Tn, which may be filed a day apart.
_RIVALS = np.argwhere(np.isin(_LAGS[:, None] - _LAGS, (-24, 0, 24)))
# How far each is from a mere wrong date. Where one element says nothing, the two go together.
_APART = _RIVALS[:, 0] != _RIVALS[:, 1]
_MISTAKES = (_LAGS[_RIVALS[:, 0]] % 24 != 0) * (1 + _APART) + 1e-3 * _APART
# One step is within what sheltered sites and summer time do, so it is never ground for doubt.
_CLEARLY_ANOTHER = np.abs(_LAGS[_RIVALS]).max(axis=1) > _STEP
# Student's t, and the median of its square.
_DEGREES_OF_FREEDOM, _MEDIAN_SQUARE = 4.0, 0.55


class Mistiming(NamedTuple):
    """On some `days`, Tx and Tn were read about so many hours later than is stated."""

    days: slice
    tasmax: int
    tasmin: int


def misfits(mean: Floats, ends: Floats, values: Floats) -> Floats:
    """Return each reading's negative log likelihood at each lag, shaped (element, lag, day).

    `values` were read at `ends`, in hours from the start of the predicted `mean`, and both are
    shaped (element, day). Residuals are differenced from day to day, to take out the site's level.
    """
    peaks = np.full((2, len(mean) + 2 * _REACH + 48), np.nan, np.float32)
    origin = _REACH + 24
    peaks[:, origin:-origin] = mean, -mean
    for shift in (1, 2, 4, 8, 8):  # each doubles the reach, and the last brings it to 24 hours
        peaks[:, shift:] = np.maximum(peaks[:, shift:], peaks[:, :-shift])
    hours = np.nan_to_num(ends + 1e-6, nan=-24).clip(-24, len(mean) + 23).astype(int) + origin
    expected = np.stack([peaks[k].take(hours[k] + _LAGS[:, None]) for k in range(2)])
    residual = (values * [[1], [-1]]).astype(np.float32)[:, None] - expected
    squares = np.diff(residual, prepend=np.float32(np.nan)) ** 2
    squares += 0 * squares.sum(axis=1, keepdims=True)  # a day counts for every lag, or for none
    usual = runs.median(squares[:, _STATED - 8 : _STATED + 9 : 2]).min(axis=1) / _MEDIAN_SQUARE
    variance = np.fmax(usual, constants.SCATTER_RANGE[0] ** 2).astype(np.float32)
    squares /= _DEGREES_OF_FREEDOM * variance[:, None, None]
    # Each residual stands in two differences.
    return (_DEGREES_OF_FREEDOM + 1) / 4 * np.log1p(np.fmax(squares, 0))


def best_lags(misfit: Floats) -> Ints:
    """Return the hours by which Tx and Tn are best moved, over all days."""
    totals = misfit.sum(axis=2)
    totals[:, _STATED] -= 1e-3
    return _LAGS[totals.argmin(axis=1)]


def mistimings(misfit: Floats) -> Iterator[Mistiming]:
    """Yield the runs on which some rival scores far above the stated time, with the best rival."""
    gains = misfit[:, _STATED, None] - misfit
    whole = gains[0, _RIVALS[:, 0]] + gains[1, _RIVALS[:, 1]]
    leads = whole[_CLEARLY_ANOTHER].clip(-constants.DAILY_LEAD, constants.DAILY_LEAD)
    margin = constants.LEAD_MARGIN * misfit[:, _STATED].any(axis=0)
    found = runs.best_runs(leads - margin, constants.LEAD_PENALTY)
    while found.any():
        best = (leads * found).sum(axis=1).argmax()
        # A season without evidence either way belongs to the fault.
        days = runs.grown(found[best], leads[best] + 1e-3, constants.LEAD_PENALTY)
        for run in runs.spans(days):
            cost = constants.HOUR_COST + constants.HOUR_COST_PER_DAY * (run.stop - run.start)
            totals = whole[:, run].sum(axis=1) - cost * _MISTAKES
            if _CLEARLY_ANOTHER[rival := totals.argmax()]:
                yield Mistiming(run, *_LAGS[_RIVALS[rival]].tolist())
        leads[:, days] = 0
        found = runs.best_runs(leads - margin, constants.LEAD_PENALTY)
