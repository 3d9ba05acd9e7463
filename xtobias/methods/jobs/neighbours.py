"""Which hourly stations may serve each target, decided from positions and dates alone."""

import numpy as np
from scipy.spatial import KDTree

from xtobias.errors import warn
from xtobias.methods.jobs.options import JobOptions
from xtobias.methods.jobs.station_year import HALO
from xtobias.numerics.common.arrays import Ints
from xtobias.numerics.constants import neighbours as constants
from xtobias.numerics.constants.archive import DAILY_CANDIDATES
from xtobias.stations.network import Network, is_same_station
from xtobias.stations.sites import Sites
from xtobias.stations.times import Calendar

# A result marks those that served in the bits of one signed integer.
MOST_CANDIDATES = 63


def ranked_candidates(
    network: Network, targets: Sites, neighbours: int, use_own_hourly: bool
) -> tuple[list[Ints], list[Ints]]:
    """Return each target's candidate rows, nearest first, and those barred as its own."""
    count = min(constants.CANDIDATES_PER_NEIGHBOUR * neighbours, MOST_CANDIDATES)
    ranked = network.nearest(targets.points, count + 1)
    pairs = list(zip(ranked, network.is_own(targets, ranked) & (not use_own_hourly), strict=True))
    return [rows[~mine][:count] for rows, mine in pairs], [rows[mine] for rows, mine in pairs]


def candidates(
    network: Network, targets: Sites, options: JobOptions, days: range
) -> tuple[list[Ints], list[Ints]]:
    """Return the `ranked_candidates`, having checked that each target has some, and near ones."""
    ranked, own = ranked_candidates(network, targets, options.neighbours, options.use_own_hourly)
    alone = np.array([len(rows) == 0 for rows in ranked])
    # For other dates, a station's own hours are the best archive that there is.
    if alone.any() and days_outside(days, network) <= HALO:
        raise ValueError(
            f"Station {targets.labels[alone][0]} has no hourly neighbour but itself. Add other "
            "stations, or pass use_own_hourly=True."
        )
    nearest = [np.append(rows, mine)[0] for rows, mine in zip(ranked, own, strict=True)]
    apart = np.linalg.norm(network.sites.take(np.array(nearest)).points - targets.points, axis=1)
    if (far := apart > constants.FAR_KM).any():
        warn(
            f"{far.sum()} of the stations have no hourly neighbour within {constants.FAR_KM:g} km; "
            f"for {targets.labels[far][0]} the nearest is {apart[far][0]:,.0f} km away. Expect "
            "wide uncertainty, and check the signs of lat and lon."
        )
    return ranked, own


def daily_candidates(others: Sites, targets: Sites) -> list[Ints]:
    """Return the rows of the daily records nearest to each target, without the target itself."""
    order = np.lexsort((others.labels.astype(str), others.lon % 360, others.lat))
    ranks = np.arange(1, min(DAILY_CANDIDATES + 1, len(others)) + 1)
    rows = order[KDTree(others.points[order]).query(targets.points, k=ranks)[1]]
    own = is_same_station(others, rows, targets)
    return [row[~mine][:DAILY_CANDIDATES] for row, mine in zip(rows, own, strict=True)]


def days_outside(days: range, network: Network) -> int:
    """Count the days before the hourly record begins, and after it ends."""
    span = hourly_days(network)
    return len(days) - len(range(max(span.start, days.start), min(span.stop, days.stop)))


def hourly_days(network: Network) -> range:
    """Return the days from the hourly record's first time to its last."""
    first, last = (network.hours[[0, -1]] // 24).astype(int).tolist()
    return range(first, last + 1)


def check_calendars(calendar: Calendar, other: Calendar, what: str) -> None:
    """Raise unless the daily record counts its days as its neighbours do."""
    if not calendar.agrees_with(other):
        raise ValueError(
            f"The daily record has the {calendar.name} calendar, and {what} has {other.name}. "
            "Convert one with .convert_calendar()."
        )
