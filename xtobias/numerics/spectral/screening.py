"""Deciding which readings to believe."""

from enum import IntFlag, auto

import numpy as np
from scipy import ndimage, stats

from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.spectral.axis import Axis

_SHORT_GAP_HOURS = 1
_STUCK_HOURS, _STUCK_STEPS = 6, 12
_BURST_HOURS, _BURST_DEGREES, _BURST_DEVIATIONS = 0.5, 2.0, 5
_WILD_HOURS, _WILD_DEGREES = 24, 35.0
# Hardly any front or inversion sets one station this far apart from all the others.
_ALONE_HOURS, _ALONE_DEGREES = 84, 20.0
_LEAST_SHARE = 0.1


class ReportStatus(IntFlag):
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
    """Return the `ReportStatus` of each reading. NaN is missing, and infinity implausible."""
    status = np.stack([_screen_station(series, axis) for series in values])
    status[_alone(values, status == ReportStatus.OBSERVED, axis)] = ReportStatus.IMPLAUSIBLE
    observed = status == ReportStatus.OBSERVED
    unused = observed.mean(axis=1) < _LEAST_SHARE
    # A station that never reports with another has no level to compare with theirs.
    unused |= ~(observed & (observed[~unused].sum(axis=0) > 1)).any(axis=1)
    status[observed & unused[:, None]] = 0
    status[unused] |= np.uint8(ReportStatus.STATION_UNUSED)
    status[:, _is_long(~(status == ReportStatus.OBSERVED).any(axis=0), axis)] |= np.uint8(
        ReportStatus.OUTAGE
    )
    return status


def spread(values: Floats) -> float:
    """Return a standard deviation that ignores NaN and outliers, and survives coarse rounding."""
    sizes = np.abs(values[np.isfinite(values)])
    return float(np.quantile(sizes, 0.9) / stats.norm.ppf(0.95)) if sizes.size else 0.0


def _screen_station(series: Floats, axis: Axis) -> Ints:
    status = np.full(len(series), ReportStatus.OBSERVED, np.uint8)
    status[_run_lengths(series) >= axis.steps(_STUCK_HOURS, _STUCK_STEPS)] = ReportStatus.STUCK
    status[np.isinf(series)] = ReportStatus.IMPLAUSIBLE
    status[np.isnan(series)] = ReportStatus.SHORT_GAP
    status[_is_long(np.isnan(series), axis)] = ReportStatus.LONG_GAP

    good = np.flatnonzero(status == ReportStatus.OBSERVED)
    wild = _excursion(series[good], axis.steps(_WILD_HOURS)) > _WILD_DEGREES
    status[good[wild]] = ReportStatus.IMPLAUSIBLE

    good = good[~wild]
    reach = axis.steps(_BURST_HOURS)
    kept = np.where(status == ReportStatus.OBSERVED, series, np.nan)
    limit = max(_BURST_DEGREES, _BURST_DEVIATIONS * spread(kept[reach:] - kept[:-reach]))
    excursion = _excursion(series[good], reach)
    if (peaks := excursion > limit).any():
        # A burst takes its flanks with it.
        status[good[ndimage.binary_propagation(peaks, mask=excursion > limit / 4)]] = (
            ReportStatus.BURST
        )
    return status


def _alone(values: Floats, believed: Bools, axis: Axis) -> Bools:
    """Mark the spells in which a station leaves all the others, as a failing sensor does."""
    known = np.where(np.isfinite(values), values, np.nan)
    departures = np.ma.masked_where(~believed, known)
    departures = departures - np.ma.median(departures, axis=0)
    known -= np.ma.median(departures, axis=1, keepdims=True).filled(np.nan)
    others = np.where(believed, known, np.nan)
    beyond = np.fmax(_above_others(known, others), _above_others(-known, -others))
    if not (peaks := beyond > _ALONE_DEGREES).any():
        return peaks

    # Of two that disagree, the one to doubt is further from its own week.
    unusual = np.zeros(values.shape)
    for row, series in zip(unusual, known, strict=True):
        seen = np.isfinite(series)
        row[seen] = _excursion(series[seen], axis.steps(_ALONE_HOURS))
    peaks &= (believed.sum(axis=0) > 2) | (unusual >= (unusual * believed).max(axis=0))
    along_time = [[0, 0, 0], [1, 1, 1], [0, 0, 0]]
    return ndimage.binary_propagation(peaks, along_time, mask=beyond > _ALONE_DEGREES / 4)


def _above_others(values: Floats, others: Floats) -> Floats:
    """Return each value less the highest of `others` in any other row, or NaN without one."""
    first, second = -np.sort(-others, axis=0)[:2]
    return values - np.where(others == first, second, first)


def _excursion(series: Floats, reach: int) -> Floats:
    """Measure from the running median, which follows a lasting jump but not a brief one."""
    if not (reach := min(reach, len(series) // 2)):
        return np.zeros(len(series))
    return np.abs(series - ndimage.median_filter(series, 2 * reach + 1, mode="reflect"))


def _is_long(missing: Bools, axis: Axis) -> Bools:
    return missing & (_run_lengths(missing) > axis.steps(_SHORT_GAP_HOURS, 2))


def _run_lengths(series: np.ndarray) -> Ints:
    """Return the length of the run of equal values to which each value belongs."""
    run = np.cumsum(np.r_[False, series[1:] != series[:-1]])
    return np.bincount(run)[run]
