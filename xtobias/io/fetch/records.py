"""From station ids to the two inputs of a correction."""

from collections.abc import Iterable, Sequence

import pandas as pd
import xarray as xr

from xtobias.errors import warn
from xtobias.io.fetch import catalogue, layout
from xtobias.io.fetch.downloads import Archives, Location
from xtobias.io.fetch.history import with_hours_from_history
from xtobias.io.fetch.neighbours import fetch_hourly
from xtobias.io.readers import read_daily
from xtobias.stations.arguments import check_count
from xtobias.stations.schedule import has_reading


def fetch(
    ids: str | Iterable[str] | None = None,
    *,
    start: object = None,
    end: object = None,
    mirror: Location | None = None,
    near: Sequence[float] | None = None,
    radius: float = 25,
    box: Sequence[float] | None = None,
    neighbours: int = 8,
    cache: Location | None = None,
) -> tuple[xr.Dataset, xr.Dataset]:
    """Download GHCN-Daily records, with the GHCNh stations that can serve as their neighbours.

    This follows NOAA's published layout, and has not been tried against the live service.

    Parameters
    ----------
    ids : str or list of str
        GHCN-Daily ids, such as ``"USC00283704"``.
    start, end : year or date, optional
        The span of the daily record, with both ends included. By default, all of it.
    mirror : path or URL, optional
        Stands for NCEI's root, with the same paths. With it, nothing else is contacted. The
        default is the environment variable ``XTOBIAS_MIRROR``, if it is set.
    near, radius, box : optional
        In place of `ids`, take the stations that :func:`find_stations` lists.
    neighbours : int, default 8
        How many hourly stations to get for each month of each record. With 0, `hourly` is empty.
    cache : path, optional
        Where downloads are kept. The default is ``XTOBIAS_CACHE``, or else the user's cache folder.

    Returns
    -------
    daily : xarray.Dataset
        As :func:`read_daily` gives it. Where the record states no reading hour, `obs_hour` comes
        from NOAA's station history, and is missing if that has none either.
    hourly : xarray.Dataset
        As :func:`read_hourly` gives it, in whole years. If the record has months with no
        neighbour, it may include other years, from which to learn how days go.

    Raises
    ------
    ValueError
        If a station is unknown, or has no temperatures or no hourly station in reach.
    ConnectionError
        If a file cannot be had, and is not in the cache. A second call carries on from there.

    References
    ----------
    Menne, Durre, Vose, Gleason and Houston (2012). An overview of the Global Historical
    Climatology Network-Daily database. J. Atmos. Oceanic Technol. 29, 897–910.

    Examples
    --------
    >>> daily, hourly = xtobias.fetch("USC00283704", start=1990)  # doctest: +SKIP
    """
    span = catalogue.Span(start, end)
    check_count("neighbours", neighbours, minimum=0, maximum=24)
    if (ids is None) == (near is None and box is None):
        raise ValueError("Give station ids, or else near=(lat, lon) or box=, but not both.")
    if ids is None:
        catalogue.check_area(near, radius, box)
    wanted = None if ids is None else _checked(ids)

    archives = Archives(mirror, cache)
    if wanted is None:
        stations = catalogue.search(archives, near, radius, box, span)
        if stations.empty:
            raise ValueError("No station there has temperatures in that span. Look further afield.")
    else:
        stations = catalogue.daily_stations(archives, set(wanted))
        if unknown := [label for label in wanted if label not in stations.index]:
            raise ValueError(
                f"GHCN-Daily has no station {', '.join(unknown[:5])}. Look ids up with "
                "xtobias.find_stations, or 'xtobias fetch --list'."
            )
        stations = stations.loc[wanted]
    daily = with_hours_from_history(_fetch_daily(stations, archives, span), archives)
    hourly = (
        fetch_hourly(daily, archives, neighbours)
        if neighbours
        else xr.Dataset(coords={"station": []})
    )
    archives.warn_if_outdated()
    return daily, hourly


def _checked(ids: str | Iterable[str]) -> list[str]:
    given = [ids] if isinstance(ids, str) else [getattr(label, "values", label) for label in ids]
    labels = [str(label).strip().upper().removeprefix("GHCND:") for label in given]
    if wrong := [label for label in labels or [""] if not layout.is_id(label)]:
        raise ValueError(
            f"{wrong[0]!r} is not a GHCN-Daily id. One has 11 characters, as in 'USC00283704'."
        )
    return list(dict.fromkeys(labels))


def _fetch_daily(stations: pd.DataFrame, archives: Archives, span: catalogue.Span) -> xr.Dataset:
    files = [layout.daily_record(label) for label in stations.index]
    paths = archives.get(files, "Daily records")
    if absent := [file.path for file, path in zip(files, paths, strict=True) if path is None]:
        problem = f"{archives} lacks {len(absent)} of the daily records, such as {absent[0]}."
        if len(absent) == len(files):
            raise FileNotFoundError(f"{problem} A mirror needs the same paths as NCEI's root.")
        warn(f"{problem} They are left out.")
    positions = stations[["lat", "lon", "elevation"]].reset_index()
    daily = read_daily([path for path in paths if path], stations=positions)

    dates = daily.indexes["time"]
    daily = daily.isel(time=(dates >= span.first) & (dates <= span.last))
    recorded = has_reading(daily)
    if not recorded.any():
        whole = " to ".join(dates[[0, -1]].strftime("%Y-%m-%d"))
        raise ValueError(f"There is no Tx or Tn between start and end. The records span {whole}.")
    kept, days = recorded.any("time"), recorded.any("station").to_numpy().nonzero()[0]
    if silent := daily["station"][~kept].to_numpy().tolist():
        warn(f"{len(silent)} stations have no Tx or Tn in that span and are left out: {silent[:5]}")
    daily = daily.isel(station=kept.to_numpy(), time=slice(days[0], days[-1] + 1))
    return daily.assign_attrs(source="NOAA NCEI, GHCN-Daily")
