"""Daily records, checked and cut into each station's neighbourhood."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from xtobias import blocks
from xtobias.errors import warn
from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.infill.codes import gap_codes
from xtobias.numerics.infill.record import Neighbourhood, hour_classes
from xtobias.stations.arguments import check_count
from xtobias.stations.network import on_axes
from xtobias.stations.periods import days_of
from xtobias.stations.sites import Sites, with_station_axis
from xtobias.stations.times import date_numbers, parse_date, with_every_day, with_time_axis
from xtobias.stations.variables import find_temperatures

ELEMENTS = {"tasmax": "maximum", "tasmin": "minimum"}
DIMS = ("station", "time")


@dataclass(frozen=True)
class Records:
    """Daily records, with each station's neighbourhood: itself, then the others by distance."""

    dataset: xr.Dataset
    extremes: dict[str, Any]
    sites: Sites
    neighbourhoods: Ints
    year: Ints
    season: Floats
    moves: list[list[int]]  # each station's first days at a new site

    @classmethod
    def of(
        cls, dataset: xr.Dataset, neighbours: int, moves: Any, names: Mapping[str, Hashable] | None
    ) -> Self:
        """Check a user's Dataset."""
        check_count("neighbours", neighbours)
        dataset = with_every_day(with_time_axis(with_station_axis(dataset), "The daily dataset"))
        found = find_temperatures(dataset, tuple(ELEMENTS), names=names)
        extremes = {name: on_axes(found[name], *DIMS).data for name in ELEMENTS}
        sites = Sites.of(dataset, "The daily dataset")
        if len(sites) < 2:
            raise ValueError(
                "Gaps are filled from neighbouring stations, but the dataset has only one. Read "
                "the neighbours with it, or join them with xarray.concat(..., dim='station')."
            )
        calendar, days = days_of(dataset["time"].to_numpy())
        year, month, day = calendar.dates(days)
        season = np.asarray(month - 1 + (day - 0.5) / 31, float)
        moved = _move_days(moves, dataset.indexes["station"], date_numbers(dataset.indexes["time"]))
        return cls(dataset, extremes, sites, _nearest(sites, neighbours), year, season, moved)

    @property
    def move_dates(self) -> dict[str, list[str]]:
        """The moves that fall within the record, as text."""
        times = self.dataset.indexes["time"]
        return {
            str(label): [times[day].isoformat().partition("T")[0] for day in days]
            for label, days in zip(self.sites.labels, self.moves, strict=True)
            if days
        }

    def map(
        self,
        function: Callable[[Neighbourhood], blocks.Tiles],
        shapes: Mapping[str, tuple[type, Sequence[int]]],
        name: str,
    ) -> dict[str, Any]:
        """Call `function` on each neighbourhood, stack the results, and warn of coded gaps."""
        arrays = self.extremes | {"hours": _reading_hours(self.dataset)}
        lazy = blocks.is_lazy(*arrays.values())
        rows = list(np.sort(self.neighbourhoods))
        each = [1] * len(rows)
        results = blocks.map_blocks(
            partial(_on_neighbourhood, function, self.season, lazy),
            [
                (near.argsort().argsort(), [self.moves[row] for row in near])
                for near in self.neighbourhoods
            ],
            [None],
            {key: blocks.Source(array, rows, [slice(None)]) for key, array in arrays.items()},
            {
                key: blocks.Output(dtype, each, shape[:1], tuple(shape[1:]))
                for key, (dtype, shape) in {**shapes, "codes": (float, [2])}.items()
            },
            name=name,
        )
        count, code = results.pop("codes").T
        if not lazy and count.any():
            worst = count.argmax()
            _warn_of_codes(
                code[worst],
                f" There are {count.sum():.0f} at {np.count_nonzero(count)} station(s), most at "
                f"{self.sites.labels.tolist()[worst]!r}.",
            )
        return results


def _nearest(sites: Sites, count: int) -> Ints:
    by_label = np.argsort(sites.labels.astype(str))  # so that ties do not follow the input's order
    count = min(count + 1, len(sites))
    nearest = by_label[KDTree(sites.points[by_label]).query(sites.points, count)[1]]
    return np.array([[row, *near[near != row][: count - 1]] for row, near in enumerate(nearest)])


def _move_days(moves: Any, stations: pd.Index, dates: Ints) -> list[list[int]]:
    """Return where each station's moves fall among `dates`, which are written as yyyymmdd."""
    if not isinstance(moves, Mapping | pd.Series | None):
        raise ValueError(
            f"moves={moves!r:.60} does not say which station moved. Give each one's first dates at "
            f"a new site, as in {{{stations[0]!r}: ['1987-06-01']}}."
        )
    days: list[set[int]] = [set() for _ in stations]
    for label, given in () if moves is None else moves.items():
        if label not in stations:
            raise ValueError(
                f"moves= names the station {label!r}. Use one such as {stations[0]!r}."
            )
        if isinstance(given, xr.DataArray | np.ndarray):
            given = np.atleast_1d(given)
        elif isinstance(given, str) or not isinstance(given, Iterable):
            given = [given]
        for date in given:
            if (number := parse_date(date)) is None:
                raise ValueError(
                    f"moves= has {date!r} for {label!r}. Give a date such as '1987-06-01'."
                )
            days[stations.get_loc(label)].add(int(np.searchsorted(dates, number)))
    return [sorted(each - {0, len(dates)}) for each in days]


def _reading_hours(dataset: xr.Dataset) -> Any:
    """Return the hours as (station, time), with one column unless they vary in time."""
    hours = xr.DataArray(dataset.get("obs_hour", dataset.attrs.get("obs_hour", np.nan))).variable
    if hours.dtype.kind not in "fiu" or set(hours.dims) - set(DIMS):
        raise ValueError(
            f"obs_hour holds {hours.dtype} along {hours.dims}. It must be hours from 0 to 24, for "
            "all stations, each station or each day. Drop it if the hours are unknown."
        )
    if hours.chunks is None and ((hours < 0) | (hours > 24)).any():
        raise ValueError(
            f"obs_hour runs from {float(hours.min()):g} to {float(hours.max()):g}. Use hours from "
            "0 to 24, so that 0700 is 7, and NaN where the hour is unknown."
        )
    sizes = {"station": dataset.sizes["station"], "time": hours.sizes.get("time", 1)}
    return hours.set_dims(sizes).data


def _on_neighbourhood(
    function: Callable[[Neighbourhood], blocks.Tiles],
    season: Floats,
    lazy: bool,
    members: tuple[Ints, list[list[int]]],
    _: None,
    tasmax: Floats,
    tasmin: Floats,
    hours: Floats,
) -> blocks.Tiles:
    order, moves = members
    extremes = np.array([tasmax[order], tasmin[order]], float)
    coded = np.array([gap_codes(records) for records in extremes])
    codes, counts = np.unique(extremes[:, 0][coded[:, 0]], return_counts=True)
    commonest = codes[counts.argmax()] if len(codes) else np.nan
    if lazy and len(codes):
        _warn_of_codes(commonest)  # without the station, so that Python shows it once
    classes = np.broadcast_to(hour_classes(hours[order]), tasmax.shape)
    results = function(Neighbourhood(extremes, coded, season, classes, moves))
    tiles = {key: result[None] for key, result in results.items()}
    return tiles | {"codes": np.array([[counts.sum(), commonest]])}


def _warn_of_codes(code: float, where: str = "") -> None:
    warn(
        f"Some Tx or Tn look like codes for a gap, such as {code:.6g} °C "
        f"({code * 1.8 + 32:.6g} °F).{where} They count as suspect, and are neither used nor "
        "filled. To fill them, set them to NaN first, as in daily.where(daily != code)."
    )
