"""Reading hourly records."""

from collections.abc import Mapping
from datetime import tzinfo
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from xtobias.io.readers.archive import Archive
from xtobias.io.readers.formats import airports, ghcn
from xtobias.io.readers.options import Options
from xtobias.io.readers.sources.files import Paths, expand, is_store
from xtobias.io.readers.stores.stations import add_store, open_lazily
from xtobias.io.readers.tables.layout import read_head
from xtobias.io.readers.tables.plain import read_plain
from xtobias.io.readers.tables.rows import CLOCK, LABELS, dated_table
from xtobias.numerics.common.reports import onto_hours

_HOUR = 3600
_ROLES = ("tas", *LABELS, *CLOCK, "element", "value")
# A METAR has whole °C, so it may differ by this much from a SYNOP of the same minute.
_ROUNDING = 1.0


def read_hourly(
    path: Paths,
    *,
    stations: Paths | pd.DataFrame | None = None,
    columns: Mapping[str, str | int | None] | None = None,
    units: str | None = None,
    tz: str | float | tzinfo | None = None,
    dayfirst: bool | None = None,
) -> xr.Dataset:
    """Read temperature reports and put them onto the hours of UTC.

    The format is found from the content: ISD (fixed-width, Lite or global-hourly CSV), GHCNh,
    Local Climatological Data, IEM ASOS, netCDF, Zarr, or a table of your own, long or wide. Each
    hour takes the nearest valid report within 30 minutes, and is NaN if there is none.

    Parameters
    ----------
    path : path, glob pattern, or list of them
        Text files may be gzipped. Where files overlap, the first one's value is kept.
    stations : path or pandas.DataFrame, optional
        Positions, which override the files' own: isd-history.csv, the GHCNh station list, or a
        table of station, lat, lon and optionally elevation.
    columns : dict, optional
        Your names for the columns that are not recognised, as in
        ``{"time": "Datum", "hour": "Zeit", "tas": "Luft"}``. In a wide table, ``*`` stands for
        the station: ``{"tas": "T_*"}``. In a file with no header, give positions from 0.
    units : {"degC", "degF", "0.1 degC", "K"}, optional
        The unit of the files whose format does not fix it. By default it is found from the
        labels or the values, and it is an error if they leave doubt.
    tz : str or float, optional
        The clock of the text files that do not state theirs, as an IANA name or hours east of
        UTC. Unless it is UTC, it is also kept as the coordinate `tz`. Without it, such a file is
        read as UTC, with a warning.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February. Needed only if the file's dates do not show it.

    Returns
    -------
    xarray.Dataset
        `tas` in °C on (station, time), with a row for every hour, and the coordinates `lat`,
        `lon` and `elevation` if they are known. The attributes `masked_*` and `left_out_*` count
        what was set aside. A lone Zarr store of whole hours is opened lazily.

    Raises
    ------
    FileNotFoundError
        If a path or pattern matches nothing.
    ValueError
        If a file is damaged or ambiguous. The message names the cause and the remedy.

    See Also
    --------
    read_daily : Read the record that is to be corrected.

    Examples
    --------
    >>> hourly = xtobias.read_hourly("isd/*.gz", stations="isd-history.csv")  # doctest: +SKIP
    """
    paths = expand(path)
    options = Options.parse(_ROLES, stations, columns, units, tz, dayfirst)
    # That a file is written in UTC says nothing of the clocks at its stations.
    archive = Archive(paths, options, None if options.tz in ("UTC", "0") else options.tz)
    if (lazy := open_lazily(paths, ("tas",), _HOUR, archive)) is not None:
        return lazy
    for each in paths:
        _read_file(each, archive)

    rows, hours = archive.axes(["tas"], _HOUR)
    reports = archive.pop("tas", _ROUNDING)
    assert reports is not None
    tas = np.empty((rows.size, hours.size))
    starts = np.searchsorted(reports.stations, rows[1:])
    by_station = np.split(reports.seconds, starts), np.split(reports.values, starts)
    for row, seconds, values in zip(tas, *by_station, strict=True):
        row[:] = onto_hours(seconds / _HOUR, values[None], hours[0], hours.size)[0]
    archive.tally.count("left_out_off_hour", reports.values.size - np.isfinite(tas).sum())
    return archive.dataset({"tas": tas}, rows, archive.calendar.times(hours))


def _read_file(path: Path, archive: Archive) -> None:
    if is_store(path):
        return add_store(path, ("tas",), archive)
    head = read_head(path)
    line = head[0][1]
    if airports.is_isd(line):
        return airports.read_isd(path, archive)
    if airports.is_isd_lite(line):
        return airports.read_isd_lite(path, archive)
    if ghcn.is_dly(line) or ghcn.by_year_table(path, line):
        raise ValueError(
            f"{path} holds a daily record, not hours. Give it as the daily file (read_daily)."
        )
    table = dated_table(path, head, archive.options)
    return (airports.table_reader(table) or read_plain)(table, archive)
