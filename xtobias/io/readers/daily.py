"""Reading daily records."""

from collections.abc import Mapping
from datetime import tzinfo

import numpy as np
import xarray as xr

from xtobias.io.readers.files import read_files
from xtobias.io.readers.formats.noaa import ghcnd
from xtobias.io.readers.intake import ATTRS, Intake
from xtobias.io.readers.options import Options
from xtobias.io.readers.sources.finding import Paths, opened
from xtobias.io.readers.stores.stations import open_lazily
from xtobias.io.readers.tables.rows import LABELS
from xtobias.io.readers.tally import printable_errors
from xtobias.io.readers.text.dates import DAY
from xtobias.io.readers.text.names import TEMPERATURES
from xtobias.io.readers.windows import EXTREMES, FILING, HOURS, timing
from xtobias.numerics.common.arrays import Bools, Floats

_ELEMENTS = tuple(ghcnd.ELEMENTS.values())
_STORED = (*_ELEMENTS, *HOURS, *FILING)
_ASIDE = tuple(f"{element}_other_window" for element in EXTREMES)
_ROLES = (*_STORED, "tz", *LABELS, "element", "value")
# The bytes for each station and day, with the hours and the working copies.
_COST = 96


def read_daily(
    path: Paths,
    *,
    stations: Paths | None = None,
    columns: Mapping[str, str | int | None] | None = None,
    units: str | None = None,
    tz: str | float | tzinfo | None = None,
    dayfirst: bool | None = None,
) -> xr.Dataset:
    """Read daily maximum and minimum temperatures.

    The format is found from the content: GHCN-Daily in any of its forms, GSOD, the downloads of
    BoM, DWD, ECA&D, Environment Canada, Met Éireann, Météo-France, MIDAS and Open-Meteo, a Campbell
    logger's table, netCDF, Zarr, or a table of your own, long or wide.

    Parameters
    ----------
    path : path, glob pattern, URL, pandas.DataFrame, or list of them
        Files may be gzipped or zipped, and tables may be Excel or Parquet. Where files overlap, the
        first one's value is kept.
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
        `tz`, and moves no date. Hours that a format states on another clock are converted to it.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February. Needed only if the file's dates do not show it.

    Returns
    -------
    xarray.Dataset
        `tasmax` and `tasmin` in °C on (station, time), with a row for every date. If the files
        have them, also `obs_hour`, `obs_hour_tasmin` (if it ever differs), `tasmax_day_early`,
        `tasmin_day_early`, `tobs`, `tasmax_multiday`, `tasmin_multiday`, the `*_multiday_days`
        that these span, and the coordinates `lat`, `lon`, `elevation` and `tz`. The attributes
        `masked_*` and `left_out_*` count what was set aside. A lone Zarr store is opened lazily.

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
    with printable_errors(), opened(path) as sources:
        options = Options.parse(_ROLES, stations, columns, units, tz, dayfirst)
        intake = Intake(sources, options, options.tz)
        if (lazy := open_lazily(sources, _STORED + _ASIDE, DAY, intake)) is not None:
            return _with_both_extremes(lazy)
        read_files(sources, _STORED + _ASIDE, intake)

        axes = intake.axes([*(e for e in _ELEMENTS if e in TEMPERATURES), *_ASIDE], DAY, _COST)
        sampled = {element: intake.sampled(element, axes) for element in EXTREMES}
        found = {element: intake.grid(element, axes) for element in _ELEMENTS + _ASIDE}
        values = {name: grid for name, grid in found.items() if grid is not None}
        variables = values | timing(intake, axes, values) | _sampled(intake, sampled, values)
        times = intake.calendar.times(axes.steps * 24)
        return _with_both_extremes(intake.dataset(variables, axes.stations, times))


def _with_both_extremes(daily: xr.Dataset) -> xr.Dataset:
    like = next(array for array in daily.values() if array.ndim == 2 and array.dtype.kind == "f")
    for name in ("tasmax", "tasmin"):
        if name not in daily:
            daily[name] = (like.dims, np.full_like(like.data, np.nan), ATTRS[name])
    return daily


def _sampled(
    intake: Intake, sampled: Mapping[str, Bools | None], values: Mapping[str, Floats]
) -> dict[str, Bools]:
    """Mark the extremes of hourly reports: the whole record if all are, and otherwise each one."""
    marks = {f"{name}_sampled": mark for name, mark in sampled.items() if mark is not None}
    count = sum(mark.sum() for mark in marks.values())
    total = sum(np.isfinite(values[element]).sum() for element in EXTREMES if element in values)
    if 0 < count < total:
        intake.tally.remark(
            "sampled",
            f"{count:,} of {total:,} values are the extremes of hourly reports, which fall short "
            f"of a thermometer's. They are marked in {' and '.join(marks)}; mask them with "
            ".where() if the reports were few.",
        )
        return marks
    if count:
        intake.attrs["extremes"] = "sampled"
    return {}
