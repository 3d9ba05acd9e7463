"""Reading hourly records."""

from collections.abc import Mapping
from datetime import tzinfo

import numpy as np
import xarray as xr

from xtobias.io.readers.files import read_files
from xtobias.io.readers.intake import Intake
from xtobias.io.readers.options import Options
from xtobias.io.readers.sources.finding import Paths, opened
from xtobias.io.readers.stores.grids import open_grids
from xtobias.io.readers.stores.stations import open_lazily
from xtobias.io.readers.tables.rows import CLOCK, LABELS
from xtobias.io.readers.tally import printable_errors
from xtobias.numerics.common.reports import onto_hours

_HOUR = 3600
_ROLES = ("tas", *LABELS, *CLOCK, "element", "value")
# A METAR has whole °C, so it may differ by this much from a SYNOP of the same minute.
_ROUNDING = 1.0


def read_hourly(
    path: Paths,
    *,
    stations: Paths | None = None,
    columns: Mapping[str, str | int | None] | None = None,
    units: str | None = None,
    tz: str | float | tzinfo | None = None,
    dayfirst: bool | None = None,
) -> xr.Dataset:
    """Read temperature reports and put them onto the hours of UTC.

    The format is found from the content: ISD (fixed-width, Lite or global-hourly CSV), GHCNh,
    Local Climatological Data, IEM ASOS, the downloads of DWD, Environment Canada, Met Éireann,
    Météo-France, MIDAS and Open-Meteo, Campbell and HOBO loggers, netCDF, Zarr, or a table of your
    own, long or wide. Each hour takes the nearest valid report within 30 minutes, and is NaN
    if there is none. A grid, such as ERA5, keeps its own cells and times, and is not read yet.

    Parameters
    ----------
    path : path, glob pattern, URL, pandas.DataFrame, or list of them
        Files may be gzipped or zipped, and tables may be Excel or Parquet. Where files overlap, the
        first one's value is kept.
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
        what was set aside. A lone Zarr store of whole hours is opened lazily. From files of one
        grid, `tas` is a dask array on time and the grid's two dimensions.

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
    with printable_errors(), opened(path) as sources:
        options = Options.parse(_ROLES, stations, columns, units, tz, dayfirst)
        if (grid := open_grids(sources, options)) is not None:
            return grid
        # That a file is written in UTC says nothing of the clocks at its stations.
        intake = Intake(sources, options, None if options.tz in ("UTC", "0") else options.tz)
        if (lazy := open_lazily(sources, ("tas",), _HOUR, intake)) is not None:
            return lazy
        read_files(sources, ("tas",), intake)
        return _on_hours(intake)


def _on_hours(intake: Intake) -> xr.Dataset:
    rows, hours, _ = intake.axes(["tas"], _HOUR, cost=10)
    reports = intake.pop("tas", _ROUNDING)
    assert reports is not None
    tas = np.empty((rows.size, hours.size))
    starts = np.searchsorted(reports.stations, rows[1:])
    by_station = np.split(reports.seconds, starts), np.split(reports.values, starts)
    for row, seconds, values in zip(tas, *by_station, strict=True):
        row[:] = onto_hours(seconds / _HOUR, values[None], hours[0], hours.size)[0]
    intake.tally.count("left_out_off_hour", reports.values.size - np.isfinite(tas).sum())
    return intake.dataset({"tas": tas}, rows, intake.calendar.times(hours))
