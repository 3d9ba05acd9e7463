"""Which hourly stations may serve each target, decided from positions and dates alone."""

import numpy as np

from xtobias.errors import warn
from xtobias.methods.jobs.options import JobOptions
from xtobias.methods.jobs.station_year import HALO
from xtobias.numerics.common.arrays import Ints
from xtobias.numerics.constants import neighbours as constants
from xtobias.stations.network import Network
from xtobias.stations.sites import Sites
from xtobias.stations.times import Calendar


def candidates(network: Network, targets: Sites, options: JobOptions) -> tuple[list[Ints], Ints]:
    """Return each target's candidate rows, nearest first, and the rows that are targets' own."""
    count = constants.CANDIDATES_PER_NEIGHBOUR * options.neighbours
    ranked = network.nearest(targets.points, count + 1)
    own = network.is_own(targets, ranked) & (not options.use_own_hourly)
    if (alone := own.all(axis=1)).any():
        raise ValueError(
            f"Station {targets.labels[alone][0]} has no hourly neighbour but itself. Add other "
            "stations, or pass use_own_hourly=True."
        )
    rows_of = [rows[~mine][:count] for rows, mine in zip(ranked, own, strict=True)]
    nearest = network.sites.take(np.array([rows[0] for rows in rows_of]))
    apart = np.linalg.norm(nearest.points - targets.points, axis=1)
    if (far := apart > constants.FAR_KM).any():
        warn(
            f"{far.sum()} of the stations have no hourly neighbour within {constants.FAR_KM:g} km; "
            f"for {targets.labels[far][0]} the nearest is {apart[far][0]:,.0f} km away. Expect "
            "wide uncertainty, and check the signs of lat and lon."
        )
    return rows_of, np.unique(ranked[own])


def check_overlap(days: range, calendar: Calendar, network: Network) -> None:
    """Raise or warn if the hourly record does not cover the daily one."""
    if not calendar.agrees_with(network.calendar):
        raise ValueError(
            f"The daily record has the {calendar.name} calendar, and the hourly one has "
            f"{network.calendar.name}. Convert one with .convert_calendar()."
        )
    first, last = (network.hours[[0, -1]] // 24).astype(int).tolist()
    daily, hourly = (
        " to ".join(map(calendar.iso_date, ends)) for ends in ((days[0], days[-1]), (first, last))
    )
    if len(network.between(24 * days.start - 24, 24 * days.stop)[1]) == 0:
        raise ValueError(
            f"The daily record ({daily}) and the hourly one ({hourly}) do not overlap in time. "
            "Get hourly data for the same dates."
        )
    if (outside := max(first - days[0], 0) + max(days[-1] - last, 0)) > HALO:
        warn(
            f"{outside:,} days of the daily record ({daily}) lie outside the hourly one "
            f"({hourly}). They have no neighbours, so they are flagged and far less certain. Get "
            "more hourly data, or select the shared dates."
        )
