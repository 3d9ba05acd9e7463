"""Finding the readings of a daily record that its neighbours, or its climate, rule out.

Arrays are shaped (element, day), with Tx before Tn, and have NaN where they say nothing.
"""

from dataclasses import dataclass
from enum import IntEnum, auto

import numpy as np

from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.common.quality import plausible
from xtobias.numerics.constants import screening as constants
from xtobias.numerics.screening import runs, units
from xtobias.numerics.site.residuals import detrended


class RecordFault(IntEnum):
    """What is wrong with a reading. From `DRIFTING` on it may be right, and stays in use."""

    IMPOSSIBLE = auto()
    OUTLIER = auto()
    STUCK = auto()
    WRONG_UNIT = auto()
    SWAPPED = auto()
    SHIFTED = auto()
    SCRAMBLED = auto()
    DRIFTING = auto()
    OFFSET = auto()
    UNRELATED = auto()


@dataclass(frozen=True)
class Reference:
    """What some readings should be, up to the site's own level, whose sd is `level_sd`.

    A run may depart by `tolerance`, in weather whose daily spread is `scale`.
    """

    expected: Floats
    tolerance: Floats
    scale: Floats
    level_sd: float

    @classmethod
    def from_neighbours(
        cls, values: Floats, expected: Floats, level_sd: float, unexplained: float = 0
    ) -> "Reference":
        """Take the spread from the record, as some sites follow their neighbours more closely.

        It is widened if they leave much of the weather `unexplained`: a front may stall between.
        """
        widening = max(unexplained / constants.CLOSE_UNEXPLAINED, 1)
        scale = widening * runs.scatter(plausible(values) - expected)[:, None]
        tolerance = np.maximum(constants.RECORD_DEGREES, constants.RUN_SCATTERS * scale)
        return cls(expected, tolerance, scale, level_sd)

    @classmethod
    def from_climate(cls, mean: Floats, sd: Floats, level_sd: float) -> "Reference":
        """Allow for the longest and deepest spells of weather."""
        tolerance = np.maximum(constants.CLIMATE_DEGREES, constants.CLIMATE_SDS * sd)
        return cls(mean, tolerance, sd, level_sd)


@dataclass
class RecordVerdict:
    """Each reading's `RecordFault` or 0, its `departure` in °C from the sound level, and a unit."""

    faults: Ints
    departure: Floats
    unit: str | None = None

    @property
    def left_out(self) -> Bools:
        """The readings that must not be used."""
        return (self.faults > 0) & (self.faults < RecordFault.DRIFTING)

    def mark(self, readings: Bools, fault: RecordFault) -> None:
        """Give a fault to those of some readings that have none."""
        self.faults[readings & (self.faults == 0)] = fault


def screen_record(values: Floats, references: list[Reference], zonal: Floats) -> RecordVerdict:
    """Find the runs of faulty readings. The `references` each cover other days.

    `zonal` is the rough climate, which says whether the record or its reference is in a wrong unit.
    """
    verdict = RecordVerdict(np.zeros(values.shape, np.uint8), np.full(values.shape, np.nan))
    verdict.mark(stuck(plausible(values)), RecordFault.STUCK)
    for reference in references:
        residual = np.where(verdict.faults, np.nan, values - reference.expected)
        levels = runs.median(residual)[:, None]
        scores = runs.evidence(np.abs(residual - levels) - reference.tolerance, reference.scale)
        np.copyto(verdict.departure, residual - levels, where=np.isfinite(residual))
        unusual = (
            runs.median(np.abs(residual) / reference.tolerance**0.5) > constants.RECORD_DEGREES**0.5
        )
        seeds = runs.best_runs(scores, constants.RUN_PENALTY)
        # Against a climate, a wrong unit shows by less than a shift of unknown cause needs.
        excess = np.abs(residual) - np.maximum(constants.ZONAL_TOLERANCE, reference.tolerance / 2)
        far = runs.best_runs(runs.evidence(excess, reference.scale), constants.RUN_PENALTY)
        if (seeds | far).any() or unusual.any():
            expected = np.fmax.reduce([one.expected for one in references])
            _mark_units(verdict, values, reference, seeds | far, expected, zonal)
        if seeds.any() or (np.abs(levels) > reference.tolerance).any():
            _mark_runs(verdict, plausible(values), reference)
    verdict.mark(np.isfinite(values) & np.isnan(plausible(values)), RecordFault.IMPOSSIBLE)
    return verdict


def stuck(values: Floats) -> Bools:
    """Mark the runs of one value that are too long for how often this record repeats itself."""
    found = np.zeros(values.shape, bool)
    repeats = values[:, 1:] == values[:, :-1]
    for element in np.flatnonzero((repeats[:, 1:] & repeats[:, :-1]).any(axis=1)):
        series, same = values[element], repeats[element]
        for run in runs.spans(same):
            days, count = slice(run.start, run.stop + 1), run.stop - run.start
            if count + 1 < constants.FLAT_DAYS:
                continue
            near = slice(
                max(run.start - constants.STUCK_CONTEXT, 0), run.stop + constants.STUCK_CONTEXT
            )
            others = max(np.isfinite(series[near]).sum() - count - 1, 0)
            chance = (same[near].sum() - count + 1) / (others + 4)
            flat = np.array_equal(values[0, days], values[1, days])
            found[element, days] = flat or chance**count < constants.STUCK_ODDS
    return found


def _mark_units(
    verdict: RecordVerdict,
    values: Floats,
    reference: Reference,
    seeds: Bools,
    expected: Floats,
    zonal: Floats,
) -> None:
    """Try other units on all the readings, on each run, and on the impossible ones."""
    known = np.isfinite(values - reference.expected)
    days = np.arange(values.shape[1])
    trials = [
        known,
        known & np.isnan(plausible(values)),
        *(known & row for row in np.eye(2, dtype=bool)[..., None]),
    ]
    for element in range(2):
        trials += [
            known & (np.arange(2) == element)[:, None] & (run.start <= days) & (days < run.stop)
            for run in runs.spans(seeds[element])
        ]
    for trial in trials:
        trial = trial & (verdict.faults == 0)
        if trial.sum() < constants.FLAT_DAYS:
            continue
        tried = np.where(trial, values, np.nan)
        tolerance = float(runs.median((reference.tolerance + 0 * tried).ravel()))
        name = units.mistaken_unit(tried, reference.expected, tolerance)
        if name and units.is_nearer(name, tried, zonal):
            scale = float(np.nanmedian(reference.scale))
            found = [
                units.in_unit(name, trial.any(axis=0), *pair, scale)
                for pair in zip(values, expected, strict=True)
            ]
            verdict.mark(np.array(found), RecordFault.WRONG_UNIT)
            verdict.unit = verdict.unit or name


def _mark_runs(verdict: RecordVerdict, values: Floats, reference: Reference) -> None:
    residual = np.where(verdict.faults, np.nan, values - reference.expected)
    abrupt, smooth, offset = np.zeros((3, *values.shape), bool)
    for k in np.flatnonzero(np.isfinite(residual).any(axis=1)):
        found = runs.departures(
            residual[k], reference.tolerance[k], reference.scale[k], reference.level_sd
        )
        known, abrupt[k], smooth[k] = np.isfinite(residual[k]), found.abruptly, found.smoothly
        limit = max(constants.RECORD_LEVEL_SDS * reference.level_sd, reference.tolerance[k].min())
        offset[k] = known & (abs(found.level) > limit)
        verdict.departure[k, known] = residual[k, known] - (0 if offset[k].any() else found.level)

    sizes = np.where(np.isfinite(residual), np.abs(verdict.departure), np.nan)
    for run in runs.spans(abrupt.any(axis=0)):
        # What spoils one element often spoils the other, where it may be harder to see.
        also = (
            runs.median(sizes[:, run] / np.broadcast_to(reference.tolerance, sizes.shape)[:, run])
            > 0.6
        )
        readings = np.zeros(values.shape, bool)
        readings[:, run] = (abrupt[:, run] | also[:, None]) & np.isfinite(sizes[:, run])
        departure = np.where(readings, verdict.departure, np.nan)
        one_way = np.abs(runs.median(departure)) > 0.9 * runs.median(np.abs(departure))
        if _may_be_weather(
            departure[:, run], np.broadcast_to(reference.scale, values.shape)[:, run]
        ):
            verdict.mark(readings, RecordFault.DRIFTING)
            continue
        if readings.any(axis=1).all() and np.mean(values[0, run] < values[1, run]) > 0.8:
            verdict.mark(readings, RecordFault.SWAPPED)
        verdict.mark(readings, RecordFault.SHIFTED if one_way.any() else RecordFault.SCRAMBLED)
    verdict.mark(smooth, RecordFault.DRIFTING)
    verdict.mark(offset, RecordFault.OFFSET)


def _may_be_weather(departure: Floats, scale: Floats) -> bool:
    """Whether a run is as short and as small as a spell of sea breeze, fog or a stalled front.

    Where the scatter is large, a spell may be both larger and longer.
    """
    excess = np.fmax(constants.SPELL_SCATTERS * runs.median(scale) / constants.SPELL_DEGREES, 1)
    longest = min(constants.SPELL_DAYS * excess.max() ** 2, constants.SHORT_RUN_DAYS)
    size = np.nanmax(runs.median(np.abs(departure)) / excess)
    return bool(departure.shape[1] <= longest and size < constants.SPELL_DEGREES)


def unrelated_days(values: Floats, expected: Floats) -> Bools:
    """Mark the runs of days on which the record does not have its neighbours' weather."""
    changes = np.diff(values + 0 * expected, prepend=np.nan)
    unshared = np.diff(values - expected, prepend=np.nan)
    found = runs.unrelated(changes, unshared)
    # Nights alone may go their own way, as in a frost hollow.
    return found[0] if np.isfinite(changes[0]).any() else found[1]


def window_extremes(series: Floats, first: Ints, stop: Ints, margin: int = 0) -> Floats:
    """Return the maximum of an hourly series in each window, widened by `margin` at both ends."""
    first = np.minimum(first - margin, (first + stop) // 2).clip(0, len(series) - 1)
    stop = np.maximum(stop + margin, first + 1).clip(max=len(series))
    return np.maximum.reduceat(np.append(series, 0), np.column_stack([first, stop]).ravel())[::2]


def outliers(departure: Floats, mean: Floats, variance: Floats, first: Ints, stop: Ints) -> Bools:
    """Mark single maxima that no weather could explain, even if it came some hours early or late.

    `departure` is each one's from the predicted `mean` of the hours from `first` to `stop`. It is
    judged against those of the weeks around it, as a site's level changes with the seasons.
    """
    departure = detrended(departure)
    limit = max(
        constants.IMPROBABLE_DEGREES,
        constants.IMPROBABLE_MEDIANS * float(runs.median(np.abs(departure))),
    )
    found = np.abs(departure) > limit
    if found.any():
        windows, hours = (first[found], stop[found]), constants.TIMING_HOURS
        value = departure[found] + window_extremes(mean, *windows)
        above = value - window_extremes(mean, *windows, hours)
        below = window_extremes(mean, *windows, -hours) - value
        sd = np.sqrt(window_extremes(variance, *windows))
        found[found] = np.maximum(above, below) > np.maximum(limit, constants.IMPROBABLE_SDS * sd)
    return found
