"""Reading a table of the hours at which stations were read."""

import numpy as np
import pandas as pd

from xtobias.io.readers.sources.finding import FilePath, opened
from xtobias.io.readers.sources.source import DataSource
from xtobias.io.readers.tables.headers import find_table, read_head
from xtobias.io.readers.tally import Tally, printable_errors
from xtobias.io.readers.text.dates import parse_days, parse_hours, split_stamps
from xtobias.io.readers.text.labels import remark_if_garbled
from xtobias.io.readers.text.names import find_roles

_ROLES = ("station", "start", "obs_hour")


def read_hour_history(path: FilePath, *, dayfirst: bool | None = None) -> pd.DataFrame:
    """Read a table of station, start date and reading hour.

    Parameters
    ----------
    path : path
        A text table with a row for each change of hour. An hour is written like 7, 7.5, 07:30,
        0700, 2400 or 5 pm, and left empty where it is unknown.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February. Needed only if the file's dates do not show it.

    Returns
    -------
    pandas.DataFrame
        The columns `station` (text), `start` (dates) and `obs_hour` (0 to 24, or NaN), in order
        of station and date.
    """
    with printable_errors(), opened(path) as sources:
        if sources[1:]:
            raise ValueError(
                f"{path} matches several files. Put the history of hours in one table."
            )
        return _read(sources[0], dayfirst)


def _read(file: DataSource, dayfirst: bool | None) -> pd.DataFrame:
    table = find_table(file, read_head(file), ("start",), {})
    roles = find_roles(table.header, _ROLES, {}) if table else {}
    if table is None or len(roles) < len(_ROLES):
        raise ValueError(
            f"{file} is not a history of hours. It needs the header station,start,obs_hour above "
            "rows such as USC00283704,2012-08-03,07:00."
        )
    tally = Tally()
    columns = table.read(roles, tally)
    filled = np.logical_or.reduce([column.test(bool) for column in columns.values()])
    stations, starts, hours = (columns[role].take(filled) for role in _ROLES)
    stations.refuse(~stations.test(bool), "so the row has no station.")
    remark_if_garbled(stations.words, file, tally)
    days = parse_days(split_stamps(starts)[0], dayfirst, tally, is_record=False)
    starts.refuse(np.isnan(days), "not a date. Write it like 2024-01-31.")
    history = pd.DataFrame(
        {
            "station": stations.map(lambda label: label.removeprefix("GHCND:"), object),
            "start": days.astype(np.int64).astype("datetime64[D]").astype("datetime64[ns]"),
            "obs_hour": parse_hours(hours),
        }
    )
    rivals = history.duplicated(["station", "start"]) & ~history.duplicated()
    starts.refuse(rivals.to_numpy(), "and an earlier row gives another hour from then. Keep one.")
    tally.report()
    return history.drop_duplicates().sort_values(["station", "start"], ignore_index=True)
