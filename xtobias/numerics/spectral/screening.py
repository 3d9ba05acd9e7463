"""Deciding which readings to believe."""

from enum import IntFlag, auto

import numpy as np
from scipy import ndimage, stats

from xtobias.numerics.arrays import Bools, Floats, Ints
from xtobias.numerics.spectral.axis import Axis

_SHORT_GAP_HOURS = 1
_STUCK_HOURS, _STUCK_STEPS = 6, 12
_BURST_HOURS, _BURST_DEGREES, _BURST_DEVIATIONS = 0.5, 2.0, 5
_WILD_HOURS, _WILD_DEGREES = 24, 35.0
_LEAST_SHARE = 0.1


class Status(IntFlag):
    """What became of a reading. Only an OBSERVED one is used; the others are filled."""

    OBSERVED = auto()
    SHORT_GAP = auto()
    LONG_GAP = auto()
    BURST = auto()
    STUCK = auto()
    IMPLAUSIBLE = auto()
    STATION_UNUSED = auto()
    OUTAGE = auto()


def screen(values: Floats, axis: Axis) -> Ints:
    """Return the `Status` of each reading. NaN is missing, and infinity implausible."""
    status = np.stack([_screen_station(series, axis) for series in values])
    observed = status == Status.OBSERVED
    unused = observed.mean(axis=1) < _LEAST_SHARE
    # A station that never reports with another has no level to compare with theirs.
    unused |= ~(observed & (observed[~unused].sum(axis=0) > 1)).any(axis=1)
    status[observed & unused[:, None]] = 0
    status[unused] |= np.uint8(Status.STATION_UNUSED)
    status[:, _is_long(~(status == Status.OBSERVED).any(axis=0), axis)] |= np.uint8(Status.OUTAGE)
    return status


def spread(values: Floats) -> float:
    """Return a standard deviation that ignores NaN and outliers, and survives coarse rounding."""
    sizes = np.abs(values[np.isfinite(values)])
    return float(np.quantile(sizes, 0.9) / stats.norm.ppf(0.95)) if sizes.size else 0.0


def _screen_station(series: Floats, axis: Axis) -> Ints:
    status = np.full(len(series), Status.OBSERVED, np.uint8)
    status[_run_lengths(series) >= axis.steps(_STUCK_HOURS, _STUCK_STEPS)] = Status.STUCK
    status[np.isinf(series)] = Status.IMPLAUSIBLE
    status[np.isnan(series)] = Status.SHORT_GAP
    status[_is_long(np.isnan(series), axis)] = Status.LONG_GAP

    good = np.flatnonzero(status == Status.OBSERVED)
    wild = _excursion(series[good], axis.steps(_WILD_HOURS)) > _WILD_DEGREES
    status[good[wild]] = Status.IMPLAUSIBLE

    good = good[~wild]
    reach = axis.steps(_BURST_HOURS)
    kept = np.where(status == Status.OBSERVED, series, np.nan)
    limit = max(_BURST_DEGREES, _BURST_DEVIATIONS * spread(kept[reach:] - kept[:-reach]))
    excursion = _excursion(series[good], reach)
    if (peaks := excursion > limit).any():
        # A burst takes its flanks with it.
        status[good[ndimage.binary_propagation(peaks, mask=excursion > limit / 4)]] = Status.BURST
    return status


def _excursion(series: Floats, reach: int) -> Floats:
    """Measure from the running median, which follows a lasting jump but not a brief one."""
    if len(series) <= reach:
        return np.zeros(len(series))
    return np.abs(series - ndimage.median_filter(series, 2 * reach + 1, mode="reflect"))


def _is_long(missing: Bools, axis: Axis) -> Bools:
    return missing & (_run_lengths(missing) > axis.steps(_SHORT_GAP_HOURS, 2))


def _run_lengths(series: np.ndarray) -> Ints:
    """Return the length of the run of equal values to which each value belongs."""
    run = np.cumsum(np.r_[False, series[1:] != series[:-1]])
    return np.bincount(run)[run]
