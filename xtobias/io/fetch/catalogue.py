"""The lists of stations: where they are, and in which years they reported."""

import csv
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from xtobias.io.fetch import layout
from xtobias.io.fetch.downloads import Archives, Location
from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.sphere import distances, to_cartesian
from xtobias.stations.arguments import check_range
from xtobias.stations.cf import COORDINATE_ATTRS

_ATTRS = COORDINATE_ATTRS | {
    "name": {"long_name": "name of the station"},
    "first_year": {"long_name": "first year with Tx or Tn"},
    "last_year": {"long_name": "last year with Tx or Tn"},
    "distance": {"long_name": "distance from the point", "units": "km"},
}


def find_stations(
    *,
    near: Sequence[float] | None = None,
    radius: float = 25,
    box: Sequence[float] | None = None,
    start: object = None,
    end: object = None,
    mirror: Location | None = None,
    cache: Location | None = None,
) -> xr.Dataset:
    """List the GHCN-Daily stations that have temperatures, near a point or in a box.

    Parameters
    ----------
    near : (lat, lon), optional
        A point, in degrees.
    radius : float, default 25
        How far from the point to look, in km.
    box : (west, south, east, north), optional
        In place of `near`. A box may cross the date line.
    start, end : year or date, optional
        Keep the stations whose years overlap this span.
    mirror, cache
        As in :func:`fetch`.

    Returns
    -------
    xarray.Dataset
        `name`, `first_year` and `last_year` by station, with `lat`, `lon` and `elevation`. With
        `near`, also `distance` in km, and the nearest comes first.

    Examples
    --------
    >>> xtobias.find_stations(near=(40.7, -74.2), end=1930).to_dataframe()  # doctest: +SKIP
    """
    check_area(near, radius, box)
    found = search(Archives(mirror, cache), near, radius, box, Span(start, end))
    return labelled(found).set_coords(["lat", "lon", "elevation"])


class Span:
    """The dates from `start` to `end`, both included. A year or a month stands for all of it."""

    def __init__(self, start: object, end: object) -> None:
        self.first = pd.Timestamp.min if start is None else _period("start", start).start_time
        self.last = pd.Timestamp.max if end is None else _period("end", end).end_time
        if self.last < self.first:
            raise ValueError(f"start={start} is after end={end}. Swap them.")


def _period(name: str, value: object) -> pd.Period:
    text = str(value)
    try:
        if text[:4].isdigit() and text[4:5] in ("", "-") and 1678 <= int(text[:4]) <= 2261:
            return pd.Period(text[:10])
    except ValueError:
        pass
    raise ValueError(f"{name}={value!r} is not a date. Write it like 1990 or '1990-06-30'.")


def check_area(near: Sequence[float] | None, radius: float, box: Sequence[float] | None) -> None:
    """Raise unless there is just one of a point and a box, on the globe."""
    if (near is None) == (box is None):
        raise ValueError("Give either near=(lat, lon) or box=(west, south, east, north).")
    check_range("radius", radius, 0, 20_000)
    name, sides = ("near", "lat lon") if box is None else ("box", "west south east north")
    values = np.ravel(np.asarray(near if box is None else box)).tolist()
    if len(values) != len(sides.split()):
        raise ValueError(f"{name}= needs the numbers {', '.join(sides.split())}, in degrees.")
    for side, value in zip(sides.split(), values, strict=True):
        limit = 90 if side in ("lat", "south", "north") else 360
        check_range(f"the {side} of {name}", value, -limit, limit)
    if box is not None and box[1] > box[3]:
        raise ValueError("The box's south is above its north. Give west, south, east, north.")


def search(
    archives: Archives,
    near: Sequence[float] | None,
    radius: float,
    box: Sequence[float] | None,
    span: Span,
) -> pd.DataFrame:
    """Do the work of `find_stations`."""
    found = daily_stations(archives)
    if near is not None:
        found["distance"] = distances(points(found), to_cartesian(near[0], near[1])[None])[:, 0]
        found = found[found["distance"] <= radius].sort_values("distance", kind="stable")
    elif box is not None:
        west, south, east, north = box
        width = 360 if east - west >= 360 else (east - west) % 360
        found = found[((found["lon"] - west) % 360 <= width) & found["lat"].between(south, north)]
    wanted = set(found.index)
    spans = [
        (line[:11], int(line[36:40]), int(line[41:45]))
        for line in _lines(archives.require(layout.DAILY_INVENTORY))
        if line[31:35] in ("TMAX", "TMIN") and line[:11] in wanted
    ]
    years = pd.DataFrame(spans, columns=["station", "first_year", "last_year"]).groupby("station")
    found = found.join(years.agg({"first_year": "min", "last_year": "max"}), how="inner")
    return found[(found["first_year"] <= span.last.year) & (found["last_year"] >= span.first.year)]


def daily_stations(archives: Archives, ids: Collection[str] | None = None) -> pd.DataFrame:
    """Return the position and name of some GHCN-Daily stations, or of all."""
    rows = [
        (line[:11], line[12:20], line[21:30], line[31:37], line[41:71].strip())
        for line in _lines(archives.require(layout.DAILY_STATIONS))
        if ids is None or line[:11] in ids
    ]
    return _placed(rows, "name")


def hourly_stations(archives: Archives) -> pd.DataFrame:
    """Return the position of each GHCNh station."""
    rows = csv.reader(_lines(archives.require(layout.HOURLY_STATIONS)))
    return _placed([row[:4] for row in rows])


def hourly_counts(archives: Archives, ids: Collection[str]) -> dict[tuple[str, int], Floats]:
    """Return the number of reports, of any element, in each month of some stations' years."""
    lines = _lines(archives.require(layout.HOURLY_INVENTORY))
    rows = (line.split() for line in lines if line[:11] in ids)
    return {(row[0], int(row[1])): np.array(row[2:14], float) for row in rows}


def points(stations: pd.DataFrame) -> Floats:
    """Return Cartesian positions in km."""
    return to_cartesian(stations["lat"], stations["lon"])


def labelled(stations: pd.DataFrame) -> xr.Dataset:
    """Turn a table by station into a described Dataset."""
    columns = {name: column.to_numpy() for name, column in stations.items()}
    columns["station"] = stations.index.to_numpy(str)
    return xr.Dataset({name: ("station", v, _ATTRS[str(name)]) for name, v in columns.items()})


def _lines(path: Path) -> Iterator[str]:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        yield from filter(str.strip, file)


def _placed(rows: Sequence[Sequence[str]], *more: str) -> pd.DataFrame:
    """Keep the rows that have an id and a position, which a header does not."""
    table = pd.DataFrame(rows, columns=["station", "lat", "lon", "elevation", *more])
    for name, limit in (("lat", 90), ("lon", 180), ("elevation", 9000)):
        values = pd.to_numeric(table[name], errors="coerce")
        table[name] = values.where(values.between(max(-limit, -900), limit))
    has_id = np.array([bool(layout.is_id(label)) for label in table["station"]], bool)
    table = table[has_id].dropna(subset=["lat", "lon"])
    return table.drop_duplicates("station").set_index("station")
