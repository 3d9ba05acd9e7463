"""Turning the times on a local clock into UTC."""

import numpy as np
import pandas as pd

from xtobias.io.readers.text.cells import Column
from xtobias.io.readers.text.dates import DAY
from xtobias.numerics.common.arrays import Floats
from xtobias.stations.clocks import utc_offsets


def to_utc(
    local: Floats, zone: str, stamps: Column, stations: np.ndarray, needed: np.ndarray
) -> Floats:
    """Convert seconds since 1970, telling autumn's repeated hour apart by the order of the rows.

    A time that cannot be placed is an error if its row is `needed`, and NaN otherwise.
    """
    try:
        return local - float(zone) * 3600
    except ValueError:
        pass
    hours = np.nan_to_num(local) / 3600
    early, late = (local - np.round(utc_offsets(hours, zone, fold) * 3600) for fold in (0, 1))
    early[early > late] = np.nan
    stamps.refuse(
        np.isfinite(local) & np.isnan(early) & needed,
        f"a time that the clocks of {zone} skip. If the file ignores daylight saving, pass its "
        "hours east of UTC, such as tz=-6.",
    )
    twice = np.flatnonzero(early < late)
    utc = np.where(early < late, np.nan, early)
    if twice.size:
        direction = _direction(local, stations)
        nights = pd.Series(twice).groupby([stations[twice], local[twice] // DAY])
        for rows in (night.to_numpy()[::direction] for _, night in nights if direction):
            turns = np.flatnonzero(np.diff(local[rows]) <= 0) + 1
            if turns.size == 1:
                before, after = np.split(rows, turns)
                utc[before], utc[after] = early[before], late[after]
    stamps.refuse(
        (early < late) & np.isnan(utc) & needed,
        f"a time that comes twice in {zone}, and the order of the rows does not show which. "
        "Write its offset (01:00-05:00), delete the row, or pass a fixed offset such as tz=-6.",
    )
    return utc


def _direction(local: Floats, stations: np.ndarray) -> int:
    """Return 1 if each station's rows run forwards, -1 if backwards, and 0 if in no order."""
    order = np.argsort(stations, kind="stable")
    steps = np.diff(local[order])[np.diff(stations[order]) == 0]
    forwards, backwards = (steps > 0).sum(), (steps < 0).sum()
    return int(forwards > 2 * backwards) - int(backwards > 2 * forwards)
