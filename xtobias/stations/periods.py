"""Days, months, seasons and years, under the names that pandas gives them."""

import re
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Self

import numpy as np

from xtobias.numerics.common.arrays import Bools, Ints
from xtobias.stations.times import Calendar

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_LENGTHS = {"D": 0, "MS": 1, "QS": 3, "YS": 12}


@dataclass(frozen=True)
class Frequency:
    """Periods of so many `months`, or days if that is 0. One starts `shift` months into a year."""

    months: int
    shift: int = 0

    @classmethod
    def parse(cls, freq: object) -> Self:
        """Read a name such as "MS", "QS-DEC" or "YS-JUL"."""
        parts = re.fullmatch(rf"(D|MS)|(QS|YS)(?:-({'|'.join(_MONTHS)}))?", str(freq))
        if parts is None:
            raise ValueError(
                f"freq={freq!r} is not available. Use 'D', 'MS', 'YS', seasons such as 'QS-DEC' "
                "or shifted years such as 'YS-JUL'. For other periods, pass keep_draws=True and "
                "resample the draws."
            )
        months = _LENGTHS[parts[1] or parts[2]]
        return cls(months, _MONTHS.index(parts[3]) % months if parts[3] else 0)

    @classmethod
    def of(cls, calendar: Calendar, days: Ints) -> Self:
        """Return the longest periods that can each hold just one of some rising `days`.

        Values that are four weeks or more apart stand for months, wherever in them they are dated.
        """
        year, month, day = calendar.dates(days)
        if np.any(np.diff(days) < 28) or (len(days) == 1 and day[0] != 1):
            return cls(0)
        step = np.gcd.reduce(np.diff(12 * year + month))
        months = next(length for length in (12, 3, 1) if step % length == 0)
        return cls(months, int(month[0] - 1) % months)

    @property
    def is_daily(self) -> bool:
        """Whether the periods are single days."""
        return self.months == 0

    @property
    def noun(self) -> str:
        """What one period is called."""
        return {0: "day", 1: "month", 3: "season", 12: "year"}[self.months]

    def bounds(self, calendar: Calendar, days: Ints) -> tuple[Ints, Ints]:
        """Return the first day of the period that holds each of `days`, and that of the next."""
        if self.is_daily:
            return days, days + 1
        year, month, _ = calendar.dates(days)
        count = 12 * year + month - 1
        firsts, which = np.unique(count - (count - self.shift) % self.months, return_inverse=True)
        start, stop = (
            np.array([calendar.first_day(k // 12, k % 12 + 1) for k in months.tolist()])[which]
            for months in (firsts, firsts + self.months)
        )
        return start, stop

    def edges(self, calendar: Calendar, days: range) -> Ints:
        """Return the first day of each period that touches some days, and of the one after."""
        start, stop = self.bounds(calendar, np.arange(days.start, days.stop))
        return np.append(np.unique(start), stop[-1])


def days_of(times: np.ndarray) -> tuple[Calendar, Ints]:
    """Return the calendar of some times, and their days since 1970."""
    calendar = Calendar.of(times)
    return calendar, (calendar.hours(times) // 24).astype(int)


def within_years(name: str, span: Any, years: Any) -> Bools:
    """Mark the rising `years` that lie in `span`, which is the argument called `name`."""
    if np.shape(span) != (2,) or not all(isinstance(year, Integral) for year in span):
        raise ValueError(f"{name}={span!r} is unclear. Give the first and last year: (1961, 1990).")
    inside = np.asarray((span[0] <= years) & (years <= span[1]))
    if not inside.any():
        raise ValueError(
            f"{name}={span!r} holds none of the record. Choose years from {years[0]} to "
            f"{years[-1]}."
        )
    return inside
