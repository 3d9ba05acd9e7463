"""Recorded and corrected trends, with the errors of the weather and of the correction."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xtobias import blocks
from xtobias.methods.analysis.timeline import (
    Timeline,
    as_rows,
    mean_of_draws,
    period_means,
    period_share,
    recorded_beside,
)
from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.trend import TrendDesign
from xtobias.stations import cf
from xtobias.stations.arguments import check_range
from xtobias.stations.cf import options_of
from xtobias.stations.periods import Frequency, within_years
from xtobias.stations.quantity import Quantity
from xtobias.stations.times import with_time_axis

_MONTHLY = Frequency(1)
_TITLES = {
    "{}_trend": "trend of {} per decade",
    "{}_trend_standard_error": "standard error of the trend of {}: weather and correction",
    "{}_trend_correction_error": "standard error of the trend of {}: the correction alone",
    "recorded_{}_trend": "trend per decade of the record behind {}",
    "recorded_{}_trend_standard_error": "standard error of the trend of the record behind {}",
    "{}_trend_periods": "periods in the trend of {}",
}


def trend(
    dataset: xr.Dataset,
    variables: Hashable | Sequence[Hashable] | xr.DataArray | None,
    *,
    span: tuple[int, int] | None,
    min_coverage: float,
) -> xr.Dataset:
    """Do the work of `AnalysisMethods.trend`."""
    check_range("min_coverage", min_coverage, 0, 1)
    source = dataset = with_time_axis(dataset)
    if isinstance(variables, xr.DataArray):
        name = "index" if variables.name is None else variables.name
        source, names = with_time_axis(variables.to_dataset(name=name), "The index"), [name]
    else:
        names = _chosen(dataset, variables)
    if span is not None:
        source = source.isel(time=within_years("span", span, source.indexes["time"].year))
    timeline = Timeline.of(source)
    frequency = _MONTHLY if timeline.frequency.is_daily else timeline.frequency
    _check_length(timeline)
    share = _share(dataset, timeline, frequency)

    results: dict[str, xr.DataArray] = {}
    for name in names:
        quantity, values = Quantity.read(source, name)
        if "time" not in values.dims:
            raise ValueError(f"{name!r} has no dimension 'time', and so no trend. Name another.")
        recorded = recorded_beside(source.assign({name: values}), name)
        if timeline.frequency.is_daily:
            values, recorded = _by_month(quantity, values, recorded, timeline, min_coverage)
        results |= _fit(quantity, values, recorded, _usable(share, values, min_coverage))
    years = source.indexes["time"].year
    return xr.Dataset(results).assign_attrs(
        cf.provenance(
            "trend",
            "Least-squares trends",
            span=(years[0], years[-1]),
            min_coverage=min_coverage,
            source=options_of(dataset),
        )
    )


def _chosen(dataset: xr.Dataset, variables: Any) -> list[Hashable]:
    """Return the variables that were asked for: by default those with draws, or else all."""
    series = {name: array for name, array in dataset.data_vars.items() if "time" in array.dims}
    if variables is not None:
        names = list(variables) if isinstance(variables, list | tuple) else [variables]
    else:
        names = (
            [name for name, array in series.items() if "realization" in array.dims]
            or [name for name in series if f"{name}_standard_error" in series]
            or [
                name
                for name, array in series.items()
                if array.dtype.kind in "fiu" and "flag_meanings" not in array.attrs
            ]
        )
        names = [name for name in names if name != "predicted" or "combined" not in names]
    if not names:
        raise ValueError(f"No variable has a trend to fit. Name one of {list(series)}.")
    for name in names:
        check_draws(dataset, name)
    return names


def check_draws(dataset: xr.Dataset, name: Hashable) -> None:
    """Raise if a variable is a corrected one that lacks its draws."""
    is_corrected = dataset.attrs.get("xtobias_method") == "correct" or "tasmax_bias" in dataset
    is_estimate = f"{name}_standard_error" in dataset and name in dataset
    if is_corrected and is_estimate and "realization" not in dataset[name].dims:
        raise ValueError(
            f"{name!r} has no draws, and its standard errors do not say how much of them the "
            "years share. Correct again with keep_draws=True."
        )


def is_long_enough(timeline: Timeline) -> bool:
    """Whether a series without gaps would have a trend."""
    return TrendDesign.at(np.unique(timeline.months)).freedom > 0


def _check_length(timeline: Timeline) -> None:
    if not is_long_enough(timeline):
        first, last = map(timeline.calendar.iso_date, timeline.days[[0, -1]])
        raise ValueError(
            f"From {first} to {last} is too short for a trend, as each season has a level of its "
            "own. Give at least three years, or two years of months or seasons."
        )


def _share(dataset: xr.Dataset, timeline: Timeline, frequency: Frequency) -> xr.DataArray | None:
    """Return the recorded share of the periods of a trend through `timeline`, if it is known."""
    if (share := period_share(dataset, frequency)) is None or timeline.frequency.is_daily:
        return share
    strangers = np.setdiff1d(timeline.days, Timeline.of(share).days)
    if strangers.size:
        raise ValueError(
            f"The index has the date {timeline.calendar.iso_date(strangers[0])}, on which no "
            "period of the result starts. Date each period by its first day, as freq='YS' does."
        )
    return share


def _by_month(
    quantity: Quantity,
    values: xr.DataArray,
    recorded: xr.DataArray | None,
    timeline: Timeline,
    min_coverage: float,
) -> tuple[xr.DataArray, xr.DataArray | None]:
    """Average days as `correct` does, so that a gap in the record does not pass for a bias."""
    means, present = period_means(values, timeline, _MONTHLY, clean=quantity.valid)
    means = means.where(present >= min_coverage)
    if recorded is None:
        return means, None
    bias, _ = period_means(recorded - mean_of_draws(values), timeline, _MONTHLY)
    return means, mean_of_draws(means) + bias


def _usable(share: xr.DataArray | None, values: xr.DataArray, least: float) -> xr.DataArray:
    """Mark the periods that are full enough. A mean over stations takes their mean share."""
    template = values.isel(realization=0, drop=True, missing_dims="ignore")
    if share is None:
        return xr.ones_like(template, bool)
    share = share.reset_coords(drop=True).mean(set(share.dims) - set(template.dims), skipna=False)
    return (share.reindex_like(template) >= least).broadcast_like(template)


def _fit(
    quantity: Quantity, values: xr.DataArray, recorded: xr.DataArray | None, usable: xr.DataArray
) -> dict[str, xr.DataArray]:
    """Fit each row, and describe the results."""
    data, rows, template = as_rows(values)
    arrays = {"usable": usable} | ({} if recorded is None else {"recorded": recorded})
    sources = {"values": data} | {
        key: as_rows(array.transpose(*template.dims, "time"))[0] for key, array in arrays.items()
    }
    wanted = [
        key
        for key in _TITLES
        if (recorded is not None or not key.startswith("recorded"))
        and (data.shape[2] > 1 or not key.endswith("correction_error"))
    ]
    sizes = [row.stop - row.start for row in rows]
    tiles = blocks.map_blocks(
        partial(_fit_block, quantity),
        [None] * len(rows),
        [Timeline.of(values).months],
        {key: blocks.Source(array, rows, [slice(None)]) for key, array in sources.items()},
        {
            k: blocks.Output(np.int32 if k.endswith("periods") else float, sizes, [1])
            for k in wanted
        },
        name="trend",
    )
    return {
        key.format(quantity.name): xr.DataArray(
            tiles[key].reshape(template.shape),
            template.coords,
            template.dims,
            attrs=_attrs(quantity, key),
        )
        for key in wanted
    }


def _attrs(quantity: Quantity, key: str) -> dict[str, str]:
    attrs = quantity.difference(_TITLES[key])
    if key.endswith("periods"):
        return {"long_name": attrs["long_name"], "units": "1"}
    if key.endswith("trend"):
        attrs["ancillary_variables"] = f"{key}_standard_error".format(quantity.name)
    units = attrs.get("units") or "1"
    # UDUNITS, on which CF relies, has no decade.
    return attrs | {"units": f"{units if units.isalnum() else f'({units})'}/(10 year)"}


def _fit_block(
    quantity: Quantity,
    _: None,
    months: Ints,
    values: Floats,
    usable: np.ndarray,
    recorded: Floats | None = None,
) -> blocks.Tiles:
    """Fit arrays shaped (row, time, draw). Both trends of a row use the same periods."""
    values = quantity.valid(values)
    used = usable[..., 0] & np.isfinite(values).all(axis=2)
    if recorded is not None:
        used &= np.isfinite(recorded[..., 0])
    tiles = {key: np.full((len(values), 1), np.nan) for key in _TITLES}
    for row, times in enumerate(used):
        if (design := TrendDesign.at(months[times])).freedom < 1:
            continue
        draws = values[row, times]
        slopes = design.weights @ draws
        spread = slopes.std(ddof=1) if len(slopes) > 1 else 0
        tiles["{}_trend"][row] = slopes.mean()
        tiles["{}_trend_correction_error"][row] = spread
        weather = design.standard_error(draws.mean(axis=1))
        tiles["{}_trend_standard_error"][row] = np.hypot(weather, spread)
        if recorded is not None:
            record = recorded[row, times, 0].astype(float)
            tiles["recorded_{}_trend"][row] = design.weights @ record
            tiles["recorded_{}_trend_standard_error"][row] = design.standard_error(record)
    return tiles | {"{}_trend_periods": used.sum(axis=1, keepdims=True)}
