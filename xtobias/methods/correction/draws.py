"""Drawing one station's hours for one year, so that they join the years on either side.

Each turn of the year has a *bridge*: a short run with a seed of its own. The tasks on both sides
compute it from the same data, and draw their own year given it. They agree without ever meeting.
"""

from dataclasses import dataclass, replace

import numpy as np

from xtobias.methods.correction.prior import prior_of
from xtobias.methods.jobs.readings import LONGEST_READING_DAYS, ElementReadings, Readings
from xtobias.methods.jobs.station_year import HALO, StationYear
from xtobias.methods.jobs.status import Status
from xtobias.methods.screening.record import screened_readings
from xtobias.numerics.common.arrays import Bools, Floats
from xtobias.numerics.common.seeds import generator
from xtobias.numerics.constants import screening as constants
from xtobias.numerics.gp.banded import BandedGaussian
from xtobias.numerics.samplers.constraints import Extremes, constrain, unsatisfiable
from xtobias.numerics.samplers.days import continuous_days, sampled_days
from xtobias.numerics.samplers.mcmc import chains
from xtobias.numerics.samplers.problem import Problem, Sampler
from xtobias.numerics.samplers.simd.lanes import LANES

# A local day or a reading reaches up to this many days into another UTC date.
_REACH = 2


@dataclass(frozen=True)
class Run:
    """Draws shaped (round, hour, lane) for some `days`, and the readings of the `known` days."""

    days: range
    known: range
    readings: Readings
    problem: Problem
    draws: Floats
    divergences: Floats | None

    def statistics(self, edges: Floats, rng: np.random.Generator) -> Floats:
        """Return the maximum, minimum and mean between UTC `edges`, as (3, round, day, lane)."""
        edges, p = edges - 24 * self.days.start, self.problem
        if p.excess is None:
            return sampled_days(self.draws, edges)
        return continuous_days(
            self.draws, edges, p.prior.mean, p.excess, p.extremes, p.constraints, rng
        )


def draw_year(station: StationYear, sampler: Sampler) -> Run | None:
    """Draw the year and a few days beyond it. With no usable record in reach, return None."""
    year = station.year
    seams = [(year.days.start, year.follows), (year.days.stop, year.continues)]
    before, after = (
        _bridge(station, seam, sampler) if goes_on and sampler.takes_fixed else None
        for seam, goes_on in seams
    )
    start, stop = year.days.start, year.days.stop
    days = range(start - _bridge_days(station, start), stop + _bridge_days(station, stop))
    return _run(station, year.padded, days, sampler, ("year", start), before, after)


def _bridge_days(station: StationYear, seam: int) -> int:
    """Return how far a bridge reaches to each side: past any reading that holds its seam."""
    near = station.place(
        range(seam - LONGEST_READING_DAYS - _REACH, seam + LONGEST_READING_DAYS + _REACH)
    )
    spans = (e.multiday for e in (station.record.tasmax, station.record.tasmin))
    is_long = any(np.isfinite(values[near]).any() for values in spans if values is not None)
    return _REACH + 1 + (LONGEST_READING_DAYS if is_long else 1)


def _bridge(station: StationYear, seam: int, sampler: Sampler) -> Run | None:
    reach = _bridge_days(station, seam)
    known, days = range(seam - HALO, seam + HALO), range(seam - reach, seam + reach)
    return _run(station, known, days, sampler, ("bridge", seam), None, None)


def _run(
    station: StationYear,
    known: range,
    days: range,
    sampler: Sampler,
    key: tuple[str, int],
    before: Run | None,
    after: Run | None,
) -> Run | None:
    """Learn from the `known` days, and draw `days`, which lie within them."""
    readings = screened_readings(station, known)
    if len(readings.conditions) == 0:
        return None
    rounds = chains.rounds_for(station.options.draws)
    pooled = prior_of(station, readings.conditions, known, days, rounds * LANES)
    fixed = []
    for bridge, is_start in ((before, True), (after, False)):
        if bridge is not None:
            hours = _frozen_hours(bridge, is_start)
            readings = _adopt(readings, known, bridge, hours)
            start = 24 * (bridge.days.start - days.start) + hours.start
            fixed.append(chains.Fixed(start, bridge.draws[:, hours]))

    origin = 24 * (days.start - known.start)
    readings = readings.noting(
        np.flatnonzero(pooled.strange) + origin // 24, Status.OUTSIDE_ARCHIVE
    )
    prior, readings = _given_tobs(pooled.gaussian, readings, origin)
    excess = pooled.excess if station.options.continuous else None
    while True:
        conditions = readings.conditions.since(origin)
        inside = (conditions.start >= 1) & (conditions.end <= len(prior.mean) - 2)
        constraints = constrain(conditions.take(inside), prior.mean, excess)
        if not (clashing := unsatisfiable(constraints)).any():
            break
        inside[inside] = clashing
        readings = readings.without(inside, Status.CONTRADICTORY)

    amounts = pooled.amounts_by_round(station.options.draws)
    problem = Problem(
        prior, conditions.take(inside), constraints, excess, days.start, fixed, amounts
    )
    rng = generator(station.options.seed, station.label, *key)
    draws, divergences = sampler.draw(problem, rounds, rng)
    return Run(days, known, readings, problem, draws, divergences)


def _frozen_hours(bridge: Run, is_start: bool) -> slice:
    """Return the hours of a bridge that a year takes as they are.

    They are the other year's side, the days that both years report, and every window that holds the
    seam, whose extreme neither year could keep in place alone.
    """
    seam, windows = 12 * len(bridge.days), bridge.problem.extremes
    across = windows.take((windows.start < seam + 1) & (windows.end > seam - 2))
    if is_start:
        return slice(0, int(across.end.max(initial=seam + 24 * _REACH)) + 2)
    return slice(int(across.start.min(initial=seam - 24 * _REACH)) - 1, 2 * seam)


def _adopt(readings: Readings, known: range, bridge: Run, frozen: slice) -> Readings:
    """Take the bridge's verdict on each reading whose hours it has already drawn."""

    def adopted(ours: ElementReadings, theirs: ElementReadings) -> ElementReadings:
        windows = theirs.extremes.since(24 * (bridge.days.start - bridge.known.start))
        drawn = np.flatnonzero((windows.end >= frozen.start) & (windows.start <= frozen.stop))
        fault = ours.fault.copy()
        fault[drawn + bridge.known.start - known.start] = theirs.fault[drawn]
        return ours._replace(fault=fault)

    return replace(
        readings,
        tasmax=adopted(readings.tasmax, bridge.readings.tasmax),
        tasmin=adopted(readings.tasmin, bridge.readings.tasmin),
    )


def _given_tobs(
    prior: BandedGaussian, readings: Readings, origin: int
) -> tuple[BandedGaussian, Readings]:
    """Condition on the temperatures at the readings, and flag those that cannot be right."""
    lows = readings.tasmin.extremes
    times = lows.end - origin
    days = np.flatnonzero(np.isfinite(readings.tobs) & (times >= 0) & (times < len(prior.mean) - 1))
    times, values, step = times[days], readings.tobs[days], lows.step[days]
    nearest = np.round(times).astype(int)
    sound = np.abs(values - prior.mean[nearest]) < constants.TOBS_IMPROBABLE_SDS * np.sqrt(
        prior.variance[nearest].clip(1)
    )
    sound &= _within(readings.conditions.since(origin), times, values)
    sd = np.hypot(constants.TOBS_SD, step[sound] / 12**0.5)
    readings = readings.noting(days[~sound], Status.TOBS_REJECTED)
    return prior.given(times[sound], values[sound], sd), readings


def _within(conditions: Extremes, times: Floats, values: Floats) -> Bools:
    """Mark the readings that pass no extreme of a window that holds them, by over its step."""
    c = conditions
    holds = (c.start < times[:, None]) & (times[:, None] <= c.end + 1e-6)
    return ~np.any(holds & (c.sign * (values[:, None] - c.value) > 1.1 * c.step), axis=1)
