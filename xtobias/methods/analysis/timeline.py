"""The periods that a series' times stand for, how fully each was recorded, and longer means."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from math import prod
from typing import Any, Self

import numpy as np
import xarray as xr

from xtobias import blocks
from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.running import ratio
from xtobias.stations.cf import flag_bits, options_of
from xtobias.stations.periods import Frequency, days_of
from xtobias.stations.times import Calendar

_ROWS_IN_BLOCK, _VALUES_IN_BLOCK = 16, 2**21


@dataclass(frozen=True)
class Timeline:
    """Each value's first day since 1970, and the `frequency` at which the values come.

    `stated` is that of the call that made them. The two differ after a selection, such as of the
    winters, and after resampling.
    """

    calendar: Calendar
    days: Ints
    frequency: Frequency
    stated: Frequency

    @classmethod
    def of(cls, data: xr.Dataset | xr.DataArray) -> Self:
        """Read the time axis that `with_time_axis` returned."""
        times = data["time"].to_numpy()
        calendar, days = days_of(times)
        if (repeated := np.diff(days) == 0).any():
            raise ValueError(
                f"There are several times on one date, first at {times[repeated.argmax()]}. Give "
                "days or longer periods, as .tobias.correct() does."
            )
        found = Frequency.of(calendar, days)
        freq = options_of(data).get("freq")
        stated = found if freq is None else Frequency.parse(freq)
        return cls(calendar, days, stated if len(days) == 1 else found, stated)

    def lengths(self, frequency: Frequency) -> Ints:
        """Count the days in the period of this `frequency` that holds each value."""
        start, stop = frequency.bounds(self.calendar, self.days)
        return stop - start

    @property
    def months(self) -> Ints:
        """Each period's first month, counted from the year 0."""
        year, month, _ = self.calendar.dates(self.days)
        return 12 * year + month - 1


def flagged(dataset: xr.Dataset, flag: str) -> xr.DataArray | None:
    """Mark the periods that have a flag, if any variable declares it."""
    for variable in dataset.data_vars.values():
        if bit := flag_bits(variable).get(flag):
            return (variable & bit) > 0
    return None


def recorded_share(dataset: xr.Dataset) -> xr.DataArray | None:
    """Return the share of each period's days that were recorded, if the Dataset tells."""
    timeline = Timeline.of(dataset)
    if "days_recorded" in dataset:
        return dataset["days_recorded"] / xr.DataArray(
            timeline.lengths(timeline.stated), dims="time"
        )
    if timeline.frequency.is_daily and {"tasmax_bias", "tasmin_bias"} <= set(dataset.data_vars):
        return 1.0 * (dataset["tasmax_bias"] + dataset["tasmin_bias"]).notnull()
    return None


def mean_of_draws(values: xr.DataArray) -> xr.DataArray:
    """Average over `realization`, if there is one."""
    if "realization" not in values.dims:
        return values
    return values.mean("realization", skipna=False, dtype=float)


def recorded_beside(dataset: xr.Dataset, name: Hashable) -> xr.DataArray | None:
    """Return the sound part of the record from which a variable was corrected, if it is there."""
    recorded, bias = dataset.get(f"recorded_{name}"), dataset.get(f"{name}_bias")
    if bias is None:
        return recorded
    # The first release gave the bias alone.
    return (
        mean_of_draws(dataset[name]) + bias if recorded is None else recorded.where(bias.notnull())
    )


def as_rows(array: xr.DataArray) -> tuple[Any, list[slice], xr.DataArray]:
    """Lay an array out as (row, time, draw), with each block's rows and one value for each row."""
    drawn = array if "realization" in array.dims else array.expand_dims("realization")
    drawn = drawn.transpose(..., "time", "realization")
    count = prod(drawn.shape[:-2])
    if count == 0:
        raise ValueError(f"{array.name!r} is empty. Check the selection that made it.")
    rows = [slice(k, min(k + _ROWS_IN_BLOCK, count)) for k in range(0, count, _ROWS_IN_BLOCK)]
    template = drawn.isel(time=0, realization=0, drop=True)
    return drawn.data.reshape(count, *drawn.shape[-2:]), rows, template


def period_means(
    array: xr.DataArray,
    timeline: Timeline,
    frequency: Frequency,
    *,
    clean: Callable[[Floats], Floats] = np.asarray,
) -> tuple[xr.DataArray, xr.DataArray]:
    """Average each draw over longer periods, lazily, weighting by days and skipping NaN.

    Return the means, and the share of each period's days that had a value.
    """
    firsts = frequency.bounds(timeline.calendar, timeline.days)[0]
    firsts, starts = np.unique(firsts, return_index=True)
    shares = timeline.lengths(timeline.frequency) / timeline.lengths(frequency)
    data, rows, template = as_rows(array)
    edges = np.append(starts, len(shares))
    block = starts * _ROWS_IN_BLOCK * data.shape[2] // _VALUES_IN_BLOCK
    cuts = [*np.unique(block, return_index=True)[1].tolist(), len(starts)]
    columns = [slice(int(edges[a]), int(edges[b])) for a, b in pairwise(cuts)]
    sizes = [row.stop - row.start for row in rows], np.diff(cuts).tolist()
    tiles = blocks.map_blocks(
        partial(_average_block, clean),
        [None] * len(rows),
        [(starts[a:b] - starts[a], shares[edges[a] : edges[b]]) for a, b in pairwise(cuts)],
        {"values": blocks.Source(data, rows, columns)},
        {
            "mean": blocks.Output(float, *sizes, data.shape[2:]),
            "share": blocks.Output(float, *sizes),
        },
        name="period-means",
    )
    dims, shape = (*template.dims, "time"), (*template.shape, len(starts))
    coords = {**template.coords, "time": timeline.calendar.times(24 * firsts)}
    means = xr.DataArray(
        tiles["mean"].reshape(*shape, data.shape[2]), coords, (*dims, "realization"), array.name
    )
    share = xr.DataArray(tiles["share"].reshape(shape), coords, dims)
    return means if "realization" in array.dims else means.squeeze("realization"), share


def _average_block(
    clean: Callable[[Floats], Floats], _: None, span: tuple[Ints, Floats], values: Floats
) -> blocks.Tiles:
    (starts, shares), values = span, clean(values)
    weights = np.isfinite(values).all(axis=2) * shares
    totals = np.add.reduceat(np.nan_to_num(values) * weights[..., None], starts, axis=1)
    share = np.add.reduceat(weights, starts, axis=1)
    # Rounded, so that the days of a whole period add up to exactly one.
    return {"mean": ratio(totals, share[..., None]), "share": share.round(9)}


def period_share(dataset: xr.Dataset, frequency: Frequency) -> xr.DataArray | None:
    """Return the recorded share of its own periods or of longer ones; NaN for an incomplete one.

    It is None for a Dataset that says nothing of its record.
    """
    share, timeline = recorded_share(dataset), Timeline.of(dataset)
    if share is None and (thin := flagged(dataset, "thin_period")) is not None:
        share = 1.0 - thin
    if (cut := flagged(dataset, "incomplete_period")) is not None:
        share = xr.where(cut, np.nan, 1.0 if share is None else share)
    if share is None or frequency == timeline.frequency:
        return share
    mean, spanned = period_means(share, timeline, frequency)
    return mean.where(spanned == 1)
