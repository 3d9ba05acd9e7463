"""Which hourly station-years to get: the nearest that really have temperatures, month by month.

The inventory counts reports of any element, so it only bounds what a file holds. Each file that
is read replaces that bound with the truth, and the choice is made again until it stands.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from xtobias.numerics.common.arrays import Bools, Floats, Ints

# Guess. The shares of a month's hours at which a station starts to help (three reports a day, with
# gaps), counts in full (three-hourly), and shows how days go (hourly).
_LEAST_SHARE, _FULL_SHARE, _HOURLY_SHARE = 0.08, 0.3, 0.75
# Guess. A record that has months with no neighbour gets at least this many years of hourly data.
_ARCHIVE_YEARS = 3
# Guess. Between two years without a temperature that are no further apart, a station has none.
_ERA_YEARS = 10
_MONTH_HOURS = 24 * np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


class Coverage:
    """What is known of the share of hours with a temperature, shaped (station, year, month)."""

    def __init__(
        self, stations: pd.Index, years: range, counts: Mapping[tuple[str, int], Floats]
    ) -> None:
        self.stations, self.years = stations, years
        self._share = np.zeros((len(stations), len(years), 12), np.float32)
        self._read, self._dry = np.zeros((2, len(stations), len(years)), bool)
        for (station, year), reports in counts.items():
            self._share[self._at(station, year)] = np.minimum(reports / _MONTH_HOURS, 1)

    def learn(self, station: str, year: int, hours: Floats | None) -> None:
        """Note how many hours of each month have a temperature, or that there is no file."""
        row, column = at = self._at(station, year)
        self._read[at], self._dry[at] = True, hours is not None and not hours.any()
        self._share[at] = 0 if hours is None else hours / _MONTH_HOURS
        known = np.flatnonzero(self._dry[row] | (self._read[row] & self._share[row].any(axis=1)))
        for other in (known[known < column][-1:], known[known > column][:1]):
            if self._dry[at] and self._dry[row, other].any() and abs(other - column) <= _ERA_YEARS:
                self._share[row, min(other[0], column) : max(other[0], column)] = 0

    def choose(self, rows: Ints, is_own: Bools, months: Bools, count: int) -> Bools:
        """Mark the station-years that give a target `count` neighbours in each of its `months`.

        `rows` are its candidates, nearest first. Its own hourly record is taken, but not counted.
        """
        share = self._share[rows]
        weight = np.where(share < _LEAST_SHARE, 0, np.minimum(share / _FULL_SHARE, 1))
        counted = weight * ~is_own[:, None, None]
        if (months & ~counted.any(axis=0)).any():
            months = (
                months | _archive_years(share[~is_own], np.flatnonzero(months.any(axis=1)))[:, None]
            )
        nearer = counted.cumsum(axis=0) - counted
        chosen = np.zeros(self._read.shape, bool)
        chosen[rows] = (months & (weight > 0) & (nearer < count)).any(axis=2)
        return chosen

    def to_read(self, chosen: Bools) -> Iterator[tuple[str, int]]:
        """Yield the chosen station-years to read next.

        Many stations are rain gauges. Until one has shown a temperature in an era, only the
        first and last of its years in that era are tried.
        """
        eras = np.array(self.years) // _ERA_YEARS
        unread, proven = chosen & ~self._read, self._read & self._share.any(axis=2)
        for row in np.flatnonzero(unread.any(axis=1)):
            for era in np.unique(eras[unread[row]]):
                columns = np.flatnonzero(unread[row] & (eras == era))
                if not proven[row, eras == era].any():
                    columns = np.unique(columns[[0, -1]])
                yield from ((self.stations[row], self.years[column]) for column in columns)

    def _at(self, station: str, year: int) -> tuple[int, int]:
        return self.stations.get_loc(station), year - self.years.start


def _archive_years(share: Floats, recorded: Ints) -> Bools:
    """Mark the years with a whole hourly record, or else the fullest, nearest to the `recorded`."""
    fullness = np.minimum(share.max(axis=0, initial=0), _HOURLY_SHARE).mean(axis=1).round(1)
    years = np.arange(len(fullness))
    apart = np.abs(years[:, None] - recorded).min(axis=1)
    return np.isin(years, np.lexsort((apart, -fullness))[:_ARCHIVE_YEARS])
