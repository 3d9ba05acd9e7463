"""Screening hourly stations day by day for their unit, clock, level and position, and for twins."""

from dataclasses import dataclass, replace
from enum import IntFlag, auto
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import maximum_filter1d

from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.common.compiled import compiled
from xtobias.numerics.common.quality import plausible
from xtobias.numerics.common.sphere import distances, to_cartesian
from xtobias.numerics.constants import screening as constants
from xtobias.numerics.constants.neighbours import LAPSE_RATE
from xtobias.numerics.screening import runs, units
from xtobias.numerics.screening.clocks import solar_cycle, wrong_clocks
from xtobias.numerics.screening.days import DailySummary
from xtobias.numerics.screening.twins import find_twins, merged


class NeighbourFault(IntFlag):
    """Why an hourly station is left out. Stores hold these bits, so new ones go at the end."""

    WRONG_CLOCK = auto()
    WRONG_UNIT = auto()
    IMPOSSIBLE_VALUES = auto()
    SHIFTED = auto()
    MISPLACED = auto()


class Positions(NamedTuple):
    """Where some stations are. An unknown elevation is NaN."""

    lat: Floats
    lon: Floats
    elevation: Floats


@dataclass(frozen=True)
class NetworkVerdict:
    """Each station's `faults`, and the hours by which its clock is `ahead`, by (station, day).

    By station, `unit` is one of `units.MISTAKES` or None, and `host` is the row that takes its
    reports, which is its own unless it is a twin.
    """

    faults: Ints
    ahead: Ints
    unit: np.ndarray
    host: Ints

    @classmethod
    def sound(cls, stations: int, days: int) -> Self:
        """Return a verdict that finds nothing."""
        faults, ahead = (np.zeros((stations, days), kind) for kind in (np.uint8, np.int8))
        return cls(faults, ahead, np.full(stations, None), np.arange(stations))

    def padded(self, stations: int) -> Self:
        """Add rows without a fault, up to so many stations."""
        whole = self.sound(stations, self.faults.shape[1])
        for name, array in vars(self).items():
            getattr(whole, name)[: len(array)] = array
        return whole

    def take(self, order: Ints) -> Self:
        """Put all the stations in another order."""
        host = order.argsort()[self.host[order]]
        return type(self)(self.faults[order], self.ahead[order], self.unit[order], host)

    def cleaned(self, reports: Floats, day: Ints | None = None) -> Floats:
        """Leave out faulty days and merge twins. Columns are hours, or else lie on each `day`."""
        if self.faults.any():
            day = np.arange(reports.shape[1]) // 24 if day is None else day
            reports = np.where((self.faults > 0)[:, day], np.nan, reports)
        return merged(reports, self.host)


def screen_network(
    reports: Floats,
    first_day: int,
    where: Positions,
    *,
    year_length: float = 365.2425,
    gridded: bool = False,
    summary: DailySummary | None = None,
) -> NetworkVerdict:
    """Judge reports shaped (station, hour), over whole UTC days, whatever the stations' order.

    The cells of a grid are alike by nature, so they are never twins.
    """
    order = np.lexsort((where.elevation, where.lon % 360, where.lat))
    lat, lon, elevation = (values[order] for values in where)
    daily = (summary or DailySummary.of(reports)).take(order)
    days = range(first_day, first_day + daily.reported.shape[1])
    verdict = NetworkVerdict.sound(*daily.reported.shape)
    if not daily.reported.any():
        return verdict
    faults, unit = verdict.faults, verdict.unit
    climate = units.zonal_climate(lat[:, None], np.arange(days.start, days.stop), year_length)
    _mark_beyond_climate(faults, unit, daily.typical, climate)

    points = to_cartesian(lat, lon)
    apart = distances(points, points)
    peers = _peers(apart, elevation)
    cycle = daily.cycle * (faults == 0)[..., None] if faults.any() else daily.cycle
    sun = solar_cycle(lat, lon, days, year_length)
    verdict.ahead[:] = wrong_clocks(
        cycle, sun, _weights(peers, np.asarray(daily.reported.any(axis=1)))
    )
    faults[(verdict.ahead != 0) & (faults == 0)] = NeighbourFault.WRONG_CLOCK

    _mark_unlike_peers(faults, unit, daily.mean, climate, peers, elevation)
    for row in np.flatnonzero(faults.any(axis=1)):  # a fault may start at any hour of a day
        np.copyto(faults[row], maximum_filter1d(faults[row], 3), where=faults[row] == 0)
    faults[~daily.reported] = 0
    if not gridded:
        verdict.host[:] = find_twins(reports, order, (faults == 0) & daily.reported, apart)
    return verdict.take(order.argsort())


def with_witness(
    verdict: NetworkVerdict, typical: Floats, witness: Floats, climate: Floats
) -> NetworkVerdict:
    """Add the wrong units that a daily record shows, which stations that share one cannot see.

    `witness` is the record's daily mean, and `climate` says which of the two is wrong.
    """
    scale = constants.SCATTER_RANGE[1]
    excess = np.abs(typical - witness) - constants.ZONAL_TOLERANCE
    if not (excess > 0).any():
        return verdict
    faults, unit = verdict.faults.copy(), verdict.unit.copy()
    suspect = runs.best_runs(runs.evidence(excess, scale), constants.RUN_PENALTY) & (faults == 0)
    for row in np.flatnonzero(suspect.any(axis=1)):
        values = np.where(suspect[row], typical[row], np.nan)
        name = units.mistaken_unit(values, witness, constants.NEIGHBOUR_DEGREES)
        if name and units.is_nearer(name, values, climate):
            expected = np.where(np.isnan(witness), climate, witness)
            days = units.in_unit(name, suspect[row], typical[row], expected, scale)
            faults[row, days], unit[row] = NeighbourFault.WRONG_UNIT, name
    return replace(verdict, faults=faults, unit=unit)


def _mark_beyond_climate(faults: Ints, unit: np.ndarray, typical: Floats, climate: Floats) -> None:
    """Mark what is too warm for the latitude, or impossible. It needs no other station."""
    impossible = np.isfinite(typical) & np.isnan(plausible(typical))
    excess = typical - climate - constants.ABOVE_ANY_CLIMATE
    scale = constants.SCATTER_RANGE[1]
    for row in np.flatnonzero((impossible | (excess > 0)).any(axis=1)):
        scores = runs.evidence(np.where(impossible[row], np.inf, excess[row]), scale)
        seeds = runs.best_runs(scores, constants.RUN_PENALTY)
        faults[row, impossible[row]] = NeighbourFault.IMPOSSIBLE_VALUES
        values = np.where(seeds, typical[row], np.nan)
        if name := units.mistaken_unit(values, climate[row], constants.ABOVE_ANY_CLIMATE):
            faults[row, seeds], unit[row] = NeighbourFault.WRONG_UNIT, name


def _mark_unlike_peers(
    faults: Ints, unit: np.ndarray, mean: Floats, climate: Floats, peers: Ints, elevation: Floats
) -> None:
    """Mark the runs on which a station's daily mean leaves those of the nearest others."""
    known = np.isfinite(elevation)
    lift = LAPSE_RATE * np.where(known, elevation, elevation[known].mean() if known.any() else 0)
    level_sd = constants.LEVEL_SD if known.all() else constants.LEVEL_SD_WITHOUT_HEIGHTS
    limit = constants.NEIGHBOUR_LEVEL_SDS * level_sd
    at_sea_level = np.where(faults, np.nan, mean + lift[:, None])
    # Without each one's own level, the comparison would jump as the peers come and go.
    sample = at_sea_level[:, :: 1 + at_sea_level.shape[1] // 100]
    usual = runs.median(sample - runs.median(sample.T))[:, None]
    anomaly = _from_peers(at_sea_level - usual, peers, 1)
    residual = anomaly + _from_peers(usual, peers, 1)
    scale = runs.scatter(residual)
    tolerance = np.maximum(constants.NEIGHBOUR_DEGREES, constants.RUN_SCATTERS * scale)
    excess = np.abs(anomaly) - tolerance[:, None]
    suspect = runs.best_runs(runs.evidence(excess, scale[:, None]), constants.RUN_PENALTY)
    far = np.abs(residual) > constants.RECORD_DEGREES
    odd = 2 * far.sum(axis=1) > np.isfinite(residual).sum(axis=1)

    shifts = {}
    for row in np.flatnonzero(suspect.any(axis=1) | odd):
        found = runs.departures(residual[row], tolerance[row], scale[row], level_sd)
        expected = mean[row] - residual[row]
        for seeds in (found.abruptly | found.smoothly, np.isfinite(expected)):
            values = np.where(seeds, mean[row], np.nan)
            name = units.mistaken_unit(values, expected, constants.NEIGHBOUR_DEGREES)
            if name and units.is_nearer(name, values, climate[row] - lift[row]):
                days = units.in_unit(name, seeds, mean[row], expected, scale[row])
                faults[row, days], unit[row] = NeighbourFault.WRONG_UNIT, name
                break
        else:
            shifts[row] = found
    if (np.isfinite(at_sea_level) & (faults > 0)).any():  # the rest may have been judged by those
        _mark_unlike_peers(faults, unit, mean, climate, peers, elevation)
        return

    changes = np.diff(at_sea_level, prepend=np.nan)
    misplaced = runs.unrelated(changes, _from_peers(changes, peers, 2))
    for row, found in shifts.items():
        faults[row, found.abruptly & ~misplaced[row]] = NeighbourFault.SHIFTED
        misplaced[row] |= abs(found.level) > limit and (peers[row] >= 0).sum() > 1
    if misplaced.any():
        faults[misplaced & (faults == 0)] = NeighbourFault.MISPLACED


def _peers(apart: Floats, elevation: Floats) -> Ints:
    """Return the stations that each may be compared with, nearest first, and then −1."""
    unlike = np.abs(elevation[:, None] - elevation) > constants.PEER_METRES
    barred = unlike | (apart > constants.PEER_KM) | np.eye(len(apart), dtype=bool)
    order = np.where(barred, np.inf, apart).argsort(axis=1, kind="stable")
    return np.where(np.take_along_axis(barred, order, 1), -1, order)


def _weights(peers: Ints, reporting: Bools) -> Floats:
    usable = (peers >= 0) & reporting[peers]
    rows, ranks = np.nonzero(usable & (usable.cumsum(axis=1) <= constants.PEERS))
    weights = np.zeros(peers.shape)
    weights[rows, peers[rows, ranks]] = 1 / constants.PEERS
    return weights


@compiled
def _from_peers(values: Floats, peers: Ints, fewest: int) -> Floats:
    """Return each value less the median of its nearest peers' on that day.

    Of two middle values it takes the nearer, so that one bad peer in two condemns nobody.
    """
    result, gaps = np.full(values.shape, np.nan), np.empty(constants.PEERS)
    for row in range(values.shape[0]):
        for day in range(values.shape[1]):
            if np.isnan(values[row, day]):
                continue
            n = 0
            gaps[:] = np.inf
            for k in range(peers.shape[1]):
                if peers[row, k] < 0 or n == constants.PEERS:
                    break
                gap = values[row, day] - values[peers[row, k], day]
                if np.isfinite(gap):
                    n += 1
                    for place in range(constants.PEERS):  # an insertion without branches
                        gaps[place], gap = min(gaps[place], gap), max(gaps[place], gap)
            if n >= fewest:
                low, high = gaps[(n - 1) // 2], gaps[n // 2]
                result[row, day] = low if abs(low) < abs(high) else high
    return result
