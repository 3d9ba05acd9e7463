"""Drawing one station's hours for one year, so that they join the years on either side.

Each turn of the year has a *bridge*: a short run with a seed of its own. The tasks on both sides
compute it from the same data, and draw their own year given it. They agree without ever meeting.
"""

from dataclasses import dataclass, replace

import numpy as np

from xtobias.methods.plan import HALO, StationYear
from xtobias.methods.record import LONGEST_READING_DAYS, Record
from xtobias.methods.status import Status
from xtobias.numerics import departure
from xtobias.numerics.arrays import Bools, Floats, Ints
from xtobias.numerics.gp.banded import BandedGaussian
from xtobias.numerics.samplers import chains
from xtobias.numerics.samplers.constraints import Extremes, constrain, unsatisfiable
from xtobias.numerics.samplers.days import continuous_days, sampled_days
from xtobias.numerics.samplers.problem import Problem, Sampler
from xtobias.numerics.seeds import generator

# A local day or a reading reaches up to this many days into another UTC date.
_REACH = 2
_BRIDGE_DAYS = LONGEST_READING_DAYS + _REACH + 1
# In °C: a reading is taken some minutes off its hour, between which the hours say little.
_TOBS_SD, _TOBS_IMPROBABLE_SDS = 0.3, 7.0


@dataclass(frozen=True)
class Settings:
    """The options of the sampling."""

    continuous: bool
    draws: int
    seed: int
    step: float | None
    sampler: Sampler


@dataclass(frozen=True)
class Run:
    """Draws shaped (round, hour, lane) for some `days`, and the record of the `known` days."""

    days: range
    known: range
    record: Record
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


def read_record(station: StationYear, days: range, settings: Settings) -> Record:
    """Return the record of some days, as if there were no others."""
    daily = {name: array[station.place(days)] for name, array in station.daily.items()}
    return Record.read(daily, days.start, station.zone, station.calendar, settings.step)


def draw_year(station: StationYear, settings: Settings) -> Run | None:
    """Draw the year and a few days beyond it. With no usable record in reach, return None."""
    year = station.year
    seams = [(year.days.start, year.follows), (year.days.stop, year.continues)]
    before, after = (
        _bridge(station, seam, settings) if goes_on and settings.sampler.takes_fixed else None
        for seam, goes_on in seams
    )
    first = year.days.start - (_BRIDGE_DAYS if year.follows else _REACH + _first_span(station))
    days = range(first, year.days.stop + (_BRIDGE_DAYS if year.continues else _REACH + 1))
    return _run(station, year.padded, days, settings, ("year", year.days.start), before, after)


def _first_span(station: StationYear) -> int:
    """Return the days that the record's first readings may reach back."""
    return LONGEST_READING_DAYS if any("multiday" in name for name in station.daily) else 0


def _bridge(station: StationYear, seam: int, settings: Settings) -> Run | None:
    known, days = range(seam - HALO, seam + HALO), range(seam - _BRIDGE_DAYS, seam + _BRIDGE_DAYS)
    return _run(station, known, days, settings, ("bridge", seam), None, None)


def _run(
    station: StationYear,
    known: range,
    days: range,
    settings: Settings,
    key: tuple[str, int],
    before: Run | None,
    after: Run | None,
) -> Run | None:
    """Learn from the `known` days, and draw `days`, which lie within them."""
    record = read_record(station, known, settings)
    if len(record.conditions) == 0:
        return None
    prediction = station.prediction(known)
    if station.neighbourhood.quality_control:
        record = record.without(departure.improbable(prediction, record.conditions))
    site = departure.learn(
        prediction,
        record.conditions,
        known.start,
        adapt=station.adapt,
        continuous=settings.continuous,
    )
    fixed = []
    for bridge, is_start in ((before, True), (after, False)):
        if bridge is not None:
            hours = _frozen_hours(bridge, is_start)
            record = _adopt(record, known, bridge, hours)
            start = 24 * (bridge.days.start - days.start) + hours.start
            fixed.append(chains.Fixed(start, bridge.draws[:, hours]))

    own = slice(days.start - known.start, days.stop - known.start)
    hours = slice(24 * own.start, 24 * own.stop)
    prior, record = _given_tobs(site.prior(own), record, hours.start)
    excess = site.errors.excess[hours] if settings.continuous else None
    while True:
        conditions = record.conditions.since(hours.start)
        inside = (conditions.start >= 1) & (conditions.end <= len(prior.mean) - 2)
        constraints = constrain(conditions.take(inside), prior.mean, excess)
        if not (clashing := unsatisfiable(constraints)).any():
            break
        inside[inside] = clashing
        record = record.without(inside, Status.CONTRADICTORY)

    problem = Problem(prior, conditions.take(inside), constraints, excess, days.start, fixed)
    rng = generator(settings.seed, station.label, *key)
    draws, divergences = settings.sampler.draw(problem, chains.rounds_for(settings.draws), rng)
    return Run(days, known, record, problem, draws, divergences)


def _frozen_hours(bridge: Run, is_start: bool) -> slice:
    """Return the hours of a bridge that a year takes as they are.

    They are the other year's side, the days that both years report, and every window that holds the
    seam, whose extreme neither year could keep in place alone.
    """
    seam, windows = 24 * _BRIDGE_DAYS, bridge.problem.extremes
    across = windows.take((windows.start < seam + 1) & (windows.end > seam - 2))
    if is_start:
        return slice(0, int(across.end.max(initial=seam + 24 * _REACH)) + 2)
    return slice(int(across.start.min(initial=seam - 24 * _REACH)) - 1, 2 * seam)


def _adopt(record: Record, known: range, bridge: Run, frozen: slice) -> Record:
    """Take the bridge's verdict on each entry whose hours it has already drawn."""
    theirs = bridge.record.entries.since(24 * (bridge.days.start - bridge.known.start))
    drawn = np.flatnonzero((theirs.end >= frozen.start) & (theirs.start <= frozen.stop))
    element, day = np.divmod(drawn, len(bridge.known))
    fault = record.fault.copy()
    fault[element * len(known) + day + bridge.known.start - known.start] = bridge.record.fault[
        drawn
    ]
    return replace(record, fault=fault)


def _given_tobs(
    prior: BandedGaussian, record: Record, origin: int
) -> tuple[BandedGaussian, Record]:
    """Condition on the temperatures at the readings, and flag those that cannot be right."""
    times = record.tobs_time - origin
    days = np.flatnonzero(np.isfinite(record.tobs) & (times >= 0) & (times < len(prior.mean) - 1))
    times, values, step = times[days], record.tobs[days], record.entries.step[days]
    nearest = np.round(times).astype(int)
    sound = np.abs(values - prior.mean[nearest]) < _TOBS_IMPROBABLE_SDS * np.sqrt(
        prior.variance[nearest].clip(1)
    )
    sound &= _within(record.conditions.since(origin), times, values)
    notes: Ints = record.notes.copy()
    notes[days[~sound]] |= Status.TOBS_REJECTED
    sd = np.hypot(_TOBS_SD, step[sound] / 12**0.5)
    return prior.given(times[sound], values[sound], sd), replace(record, notes=notes)


def _within(conditions: Extremes, times: Floats, values: Floats) -> Bools:
    """Mark the readings that pass no extreme of a window that holds them, by over its step."""
    c = conditions
    holds = (c.start < times[:, None]) & (times[:, None] <= c.end + 1e-6)
    return ~np.any(holds & (c.sign * (values[:, None] - c.value) > 1.1 * c.step), axis=1)
