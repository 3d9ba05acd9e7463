"""Filling one station's Tx and Tn from a neighbourhood."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.common.origin import Origin
from xtobias.numerics.common.quality import plausible
from xtobias.numerics.infill.marks import Marks
from xtobias.numerics.infill.ordinary import by_departure, by_lad
from xtobias.numerics.infill.tails import Tail, estimate_tail

METHODS = ("extremes", "lad", "departure")
_UNKNOWN = -1


def hour_classes(hours: Floats) -> Ints:
    """Class readings as morning, afternoon or midnight. A day without an hour keeps the last."""
    known = np.isfinite(hours)
    classes = np.where(known, np.digitize(hours, [12, 21]), _UNKNOWN)
    last = np.maximum.accumulate(known * np.arange(hours.shape[-1]), axis=-1)
    return np.take_along_axis(classes, last, axis=-1)


@dataclass(frozen=True)
class Neighbourhood:
    """The records of a station and then of its neighbours, nearest first."""

    extremes: Floats  # (2, station, day): Tx and Tn
    coded: Bools  # (2, station, day): the values that stand for a gap
    season: Floats  # (day,): the months since 1 January
    classes: Ints  # (station, day): of `hour_classes`
    moves: list[list[int]]  # each station's first days at a new site

    @property
    def usable(self) -> Floats:
        """The extremes without codes, and without both values of a day with Tx < Tn."""
        extremes = np.where(self.coded, np.nan, self.extremes)
        return np.where(extremes[0] < extremes[1], np.nan, extremes)

    def without(self, days: Bools) -> Self:
        """Hide some days of the first station."""
        extremes, coded = self.extremes.copy(), self.coded.copy()
        extremes[:, 0, days], coded[:, 0, days] = np.nan, False
        return replace(self, extremes=extremes, coded=coded)

    def periods(self, station: int) -> list[slice]:
        """Return the days that a station spent at each of its sites (section 3.1)."""
        return [slice(*ends) for ends in pairwise([0, *self.moves[station], len(self.season)])]

    def split(self, values: Floats, period: slice, wanted: Bools) -> tuple[Floats, Ints]:
        """Cut a `period` from `values` shaped (station, day), and from the classes.

        A neighbour that moved gets a row for each site at which it was on a `wanted` day.
        """
        rows, records = [], []
        for station, record in enumerate(values):
            for stay in self.periods(station):
                if wanted[max(stay.start, period.start) : min(stay.stop, period.stop)].any():
                    alone = np.full(len(record), np.nan)
                    alone[stay] = record[stay]
                    rows.append(station)
                    records.append(alone[period])
        return np.array(records), self.classes[rows, period]


@dataclass(frozen=True)
class Estimator:
    """One of the `METHODS`."""

    method: str
    match_counts: bool

    def __call__(self, near: Neighbourhood, wanted: Bools) -> tuple[Floats, Ints]:
        """Estimate the first station's `wanted` Tx and Tn, and say how. All are shaped (2, day)."""
        estimate, origin = np.full(wanted.shape, np.nan), np.zeros(wanted.shape, np.int8)
        for element, values in enumerate(near.usable):
            for period in near.periods(0):
                if (days := wanted[element, period]).any():
                    records, classes = near.split(values, period, wanted[element])
                    estimate[element, period], origin[element, period] = self._at_one_site(
                        records, classes, near.season[period], days
                    )
        return estimate, origin

    def _at_one_site(
        self, values: Floats, classes: Ints, season: Floats, wanted: Bools
    ) -> tuple[Floats, Ints]:
        estimate = np.full(len(wanted), np.nan)
        origin = np.zeros(len(wanted), np.int8)
        marks = Marks.of(values[0])
        own = classes[0]
        # Each class in turn, then whatever is left from neighbours of any class.
        for group in [*np.unique(own[wanted & (own != _UNKNOWN)]), _UNKNOWN]:
            days, alike = wanted & np.isnan(estimate), values
            if group != _UNKNOWN:
                days &= own == group
                alike = np.where(np.isin(classes, [group, _UNKNOWN]), values, np.nan)
            if days.any() and np.isfinite(alike[0]).any():
                found, in_tail = self._from_pool(alike[0], alike[1:], season, days, marks)
                estimate[days] = marks.write(found[days], values[0])
                origin[days] = (
                    Origin.FILLED
                    + Origin.TAIL_REGRESSION * in_tail[days]
                    + Origin.OTHER_READING_HOUR * (own[days] != group)
                )
        return estimate, origin

    def _from_pool(
        self, target: Floats, pool: Floats, season: Floats, wanted: Bools, marks: Marks
    ) -> tuple[Floats, Bools]:
        ordinary = by_departure if self.method == "departure" else by_lad
        estimate = ordinary(target, pool, season, wanted)
        in_tail = np.zeros(len(wanted), bool)
        for sign in (1, -1) if self.method == "extremes" else ():
            tail = Tail.of(sign * marks.round(target), marks.step)
            extreme = estimate_tail(tail, sign * pool, wanted, match_counts=self.match_counts)
            # The tail's regression alone decides whether a day is counted, either way.
            decides = np.isfinite(extreme) & (np.fmax(extreme, sign * estimate) >= tail.cuts[0])
            estimate[decides] = sign * extreme[decides]
            in_tail |= decides
        return estimate, in_tail


def fill(near: Neighbourhood, estimator: Estimator, wanted: Bools) -> tuple[Floats, Ints]:
    """Return the first station's Tx and Tn with the wanted gaps filled, and each one's `Origin`."""
    estimate, origin = estimator(near, wanted)
    result = np.where(wanted, estimate, near.extremes[:, 0])

    # An estimate yields to a recorded value, and two estimates meet half way.
    crossed = wanted & (result[0] < result[1])
    result = np.where(
        crossed, np.where(wanted.all(axis=0), result.mean(axis=0), result[::-1]), result
    )
    result[crossed & near.coded[::-1, 0]] = np.nan
    result[wanted] = plausible(result[wanted])

    filled = origin + Origin.ORDER_ENFORCED * crossed
    recorded = Origin.RECORDED + Origin.SUSPECT * np.isnan(near.usable[:, 0])
    return result, np.select([np.isnan(result), wanted], [Origin.MISSING, filled], recorded)
