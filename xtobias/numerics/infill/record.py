"""Filling one station's Tx and Tn from a neighbourhood."""

from dataclasses import dataclass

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
class Estimator:
    """A method, with the season of each day and the reading-hour class of each station and day."""

    method: str
    match_counts: bool
    season: Floats
    classes: Ints

    def __call__(self, extremes: Floats, wanted: Bools) -> tuple[Floats, Ints]:
        """Estimate the first station's wanted Tx and Tn, and say how.

        `extremes` is shaped (2, station, day), nearest station first, and `wanted` is (2, day).
        """
        (tx, tx_origin), (tn, tn_origin) = map(self._one_element, extremes, wanted)
        return np.array([tx, tn]), np.array([tx_origin, tn_origin])

    def _one_element(self, values: Floats, wanted: Bools) -> tuple[Floats, Ints]:
        estimate = np.full(len(wanted), np.nan)
        origin = np.zeros(len(wanted), np.int8)
        marks = Marks.of(values[0])
        own = self.classes[0]
        # Each class in turn, then whatever is left from neighbours of any class.
        for group in [*np.unique(own[wanted & (own != _UNKNOWN)]), _UNKNOWN]:
            days, alike = wanted & np.isnan(estimate), values
            if group != _UNKNOWN:
                days &= own == group
                alike = np.where(np.isin(self.classes, [group, _UNKNOWN]), values, np.nan)
            if days.any() and np.isfinite(alike[0]).any():
                found, in_tail = self._from_pool(alike[0], alike[1:], days, marks)
                estimate[days] = marks.write(found[days], values[0])
                origin[days] = (
                    Origin.FILLED
                    + Origin.TAIL_REGRESSION * in_tail[days]
                    + Origin.OTHER_READING_HOUR * (own[days] != group)
                )
        return estimate, origin

    def _from_pool(
        self, target: Floats, pool: Floats, wanted: Bools, marks: Marks
    ) -> tuple[Floats, Bools]:
        ordinary = by_departure if self.method == "departure" else by_lad
        estimate = ordinary(target, pool, self.season, wanted)
        in_tail = np.zeros(len(wanted), bool)
        for sign in (1, -1) if self.method == "extremes" else ():
            tail = Tail.of(sign * marks.round(target), marks.step)
            extreme = estimate_tail(tail, sign * pool, wanted, match_counts=self.match_counts)
            # The tail's regression alone decides whether a day is counted, either way.
            decides = np.isfinite(extreme) & (np.fmax(extreme, sign * estimate) >= tail.cuts[0])
            estimate[decides] = sign * extreme[decides]
            in_tail |= decides
        return estimate, in_tail


def usable(extremes: Floats) -> Floats:
    """Blank any impossible Tx or Tn, and both on a day with Tx < Tn."""
    extremes = plausible(extremes)
    return np.where(extremes[0] < extremes[1], np.nan, extremes)


def fill(extremes: Floats, estimator: Estimator, wanted: Bools) -> tuple[Floats, Ints]:
    """Return the first station's Tx and Tn with the wanted gaps filled, and each one's `Origin`."""
    record, trusted = extremes[:, 0], usable(extremes)
    estimate, origin = estimator(trusted, wanted)
    result = np.where(wanted, estimate, record)

    # An estimate yields to a recorded value, and two estimates meet half way.
    crossed = wanted & (result[0] < result[1])
    result = np.where(
        crossed, np.where(wanted.all(axis=0), result.mean(axis=0), result[::-1]), result
    )
    result[wanted] = plausible(result[wanted])

    filled = origin + Origin.ORDER_ENFORCED * crossed
    recorded = Origin.RECORDED + Origin.SUSPECT * np.isnan(trusted[:, 0])
    return result, np.select([np.isnan(result), wanted], [Origin.MISSING, filled], recorded)
