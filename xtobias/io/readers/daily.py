"""Reading daily records."""

from collections.abc import Mapping
from datetime import tzinfo
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from xtobias.io.readers.archive import ATTRS, Archive
from xtobias.io.readers.formats import airports, ghcn
from xtobias.io.readers.options import Options
from xtobias.io.readers.sources.files import Paths, expand, is_store
from xtobias.io.readers.stores.stations import add_store, open_lazily
from xtobias.io.readers.tables.layout import read_head
from xtobias.io.readers.tables.plain import HOURS, read_plain
from xtobias.io.readers.tables.rows import LABELS, dated_table
from xtobias.io.readers.text.dates import DAY
from xtobias.io.readers.text.names import TEMPERATURES
from xtobias.numerics.common.arrays import Floats, Ints

_ELEMENTS = tuple(ghcn.ELEMENTS.values())
_ROLES = (*_ELEMENTS, *HOURS, *LABELS, "element", "value")
# Where a day's reading hour is looked for, best first.
_TN_HOURS = ("obs_hour_tasmin", "hour of tasmin", "hour of tasmin_multiday")
_TX_HOURS = ("obs_hour", "hour of tasmax", "hour of tasmax_multiday")
_OTHER_HOURS = ("hour of tobs", "hour of prcp")
# One reading, downloaded once in °F and once in tenths of °C, differs by less than this.
_ROUNDING = 0.06


def read_daily(
    path: Paths,
    *,
    stations: Paths | pd.DataFrame | None = None,
    columns: Mapping[str, str | int | None] | None = None,
    units: str | None = None,
    tz: str | float | tzinfo | None = None,
    dayfirst: bool | None = None,
) -> xr.Dataset:
    """Read daily maximum and minimum temperatures.

    The format is found from the content: GHCN-Daily (.dly, by-year, by-station or access CSV), a
    Climate Data Online export, netCDF, Zarr, or a table of your own, long or wide.

    Parameters
    ----------
    path : path, glob pattern, or list of them
        Text files may be gzipped. Where files overlap, the first one's value is kept.
    stations : path or pandas.DataFrame, optional
        Positions, which override the files' own: ghcnd-stations.txt, isd-history.csv, or a table
        of station, lat, lon and optionally elevation.
    columns : dict, optional
        Your names for the columns that are not recognised, as in
        ``{"time": "Datum", "tasmax": "Hoch"}``. In a wide table, ``*`` stands for the station:
        ``{"tasmax": "*_hi"}``. In a file with no header, give positions from 0.
    units : {"degC", "degF", "0.1 degC", "K"}, optional
        The unit of the files whose format does not fix it. By default it is found from the
        labels or the values, and it is an error if they leave doubt.
    tz : str or float, optional
        The observer's clock, as an IANA name or hours east of UTC. It becomes the coordinate
        `tz`, and moves no date.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February. Needed only if the file's dates do not show it.

    Returns
    -------
    xarray.Dataset
        `tasmax` and `tasmin` in °C on (station, time), with a row for every date. If the files
        have them, also `obs_hour`, `obs_hour_tasmin` (if it ever differs), `tobs`,
        `tasmax_multiday`, `tasmin_multiday`, the `*_multiday_days` that these span, and the
        coordinates `lat`, `lon` and `elevation`. The attributes `masked_*` and `left_out_*`
        count what was set aside. A lone Zarr store is opened lazily.

    Raises
    ------
    FileNotFoundError
        If a path or pattern matches nothing.
    ValueError
        If a file is damaged or ambiguous. The message names the cause and the remedy.

    See Also
    --------
    read_hourly : Read the neighbours' hourly temperatures.

    Examples
    --------
    >>> daily = xtobias.read_daily("ghcn/*.dly", stations="ghcnd-stations.txt")  # doctest: +SKIP
    """
    paths = expand(path)
    options = Options.parse(_ROLES, stations, columns, units, tz, dayfirst)
    archive = Archive(paths, options, options.tz)
    if (lazy := open_lazily(paths, _ELEMENTS + HOURS, DAY, archive)) is not None:
        return _with_both_extremes(lazy)
    for each in paths:
        _read_file(each, archive)

    rows, days = archive.axes([e for e in _ELEMENTS if e in TEMPERATURES], DAY)
    found = {element: _grid(archive, element, rows, days) for element in _ELEMENTS}
    variables = {name: grid for name, grid in found.items() if grid is not None}
    variables |= _reading_hours(archive, rows, days)
    return _with_both_extremes(archive.dataset(variables, rows, archive.calendar.times(days * 24)))


def _with_both_extremes(daily: xr.Dataset) -> xr.Dataset:
    like = next(iter(daily.values()))
    for name in ("tasmax", "tasmin"):
        if name not in daily:
            daily[name] = (like.dims, np.full_like(like.data, np.nan), ATTRS[name])
    return daily


def _read_file(path: Path, archive: Archive) -> None:
    if is_store(path):
        return add_store(path, _ELEMENTS + HOURS, archive)
    head = read_head(path)
    line = head[0][1]
    if ghcn.is_dly(line):
        return ghcn.read_dly(path, archive)
    if not (airports.is_isd(line) or airports.is_isd_lite(line)):
        table = ghcn.by_year_table(path, line) or dated_table(path, head, archive.options)
        if archive.options.columns or not airports.table_reader(table):
            return read_plain(table, archive)
    raise ValueError(
        f"{path} holds hourly reports, not daily ones. Give it as the hourly file (read_hourly)."
    )


def _grid(archive: Archive, element: str, rows: Ints, days: Ints) -> Floats | None:
    """Lay out an element on some stations and days, if it has any value there."""
    if (series := archive.pop(element, _ROUNDING)) is None:
        return None
    row = np.searchsorted(rows, series.stations).clip(max=rows.size - 1)
    day = series.seconds // DAY - days[0]
    inside = (rows[row] == series.stations) & (day >= 0) & (day < days.size)
    grid = np.full((rows.size, days.size), np.nan)
    grid[row[inside], day[inside]] = series.values[inside]
    return grid if inside.any() else None


def _reading_hours(archive: Archive, rows: Ints, days: Ints) -> dict[str, Floats]:
    """Take each day's hour from Tx, else Tn, TOBS or the rain gauge, and Tn's if it differs."""

    def first_known(elements: tuple[str, ...]) -> Floats | None:
        hours = None
        for element in elements:
            hours = _or_else(hours, _grid(archive, element, rows, days))
        return hours

    of_minimum = first_known(_TN_HOURS)
    hours = _or_else(_or_else(first_known(_TX_HOURS), of_minimum), first_known(_OTHER_HOURS))
    if hours is None:
        return {}
    of_minimum = _or_else(of_minimum, hours)
    if of_minimum is None or np.array_equal(hours, of_minimum, equal_nan=True):
        return {"obs_hour": hours}
    return {"obs_hour": hours, "obs_hour_tasmin": of_minimum}


def _or_else(best: Floats | None, fallback: Floats | None) -> Floats | None:
    if best is None or fallback is None:
        return fallback if best is None else best
    return np.where(np.isnan(best), fallback, best)
