"""Reducing a network's draws to the little that `combine` needs of them, a few years at a time."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr

from xtobias import blocks
from xtobias.methods.analysis.timeline import Timeline, recorded_beside, recorded_share
from xtobias.numerics.combine.network import Departures, Design
from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.stations.network import on_axes
from xtobias.stations.quantity import Quantity

_VALUES_IN_BLOCK = 2**23


def sources(
    dataset: xr.Dataset,
    quantity: Quantity,
    array: xr.DataArray,
    design: Design,
    members: Sequence[Ints],
    min_coverage: float,
) -> dict[str, blocks.Source]:
    """Return what each group's task reads: the mean of the draws, their `Departures`, the record.

    No task holds all the draws of a long record.
    """
    share, recorded = recorded_share(dataset), recorded_beside(dataset, array.name)
    if share is not None and not Timeline.of(dataset).frequency.is_daily:
        array = array.where(share >= min_coverage)
    data = on_axes(array, "station", "time", "realization").data
    sizes, (_, times, draws) = list(map(len, members)), data.shape
    length = max(_VALUES_IN_BLOCK // (max(sizes) * draws), 1)
    columns = [slice(start, min(start + length, times)) for start in range(0, times, length)]
    lengths, seasons = [c.stop - c.start for c in columns], design.seasons
    arrays = {"draws": data}
    outputs = {
        "values": blocks.Output(float, sizes, lengths),
        "means": blocks.Output(float, [1] * len(sizes), lengths, (draws,)),
        "sums": blocks.Output(float, sizes, [1] * len(columns), (len(seasons), draws)),
    }
    if recorded is not None:
        arrays["recorded"] = on_axes(recorded, "station", "time").data
        outputs["recorded"] = outputs["values"]
    tiles = blocks.map_blocks(
        partial(_reduce_block, quantity, design.count_weights),
        [None] * len(members),
        [seasons[:, times] for times in columns],
        {name: blocks.Source(array, members, columns) for name, array in arrays.items()},
        outputs,
        name="combine-draws",
    )
    tiles["sums"] = tiles["sums"].sum(axis=1)
    return {
        name: blocks.Source(tile, _runs(outputs[name].rows), [slice(None)])
        for name, tile in tiles.items()
    }


def _runs(sizes: Sequence[int]) -> list[slice]:
    return [
        slice(int(stop - n), int(stop)) for n, stop in zip(sizes, np.cumsum(sizes), strict=True)
    ]


def _reduce_block(
    quantity: Quantity,
    count_weights: bool,
    _: None,
    seasons: Bools,
    draws: Floats,
    recorded: Floats | None = None,
) -> blocks.Tiles:
    draws = quantity.valid(draws)
    values = draws.mean(axis=2)
    departures = Departures.of(draws - values[..., None], seasons, count_weights=count_weights)
    tiles = {"values": values, "means": departures.means[None], "sums": departures.sums[:, None]}
    if recorded is not None:
        tiles["recorded"] = np.where(np.isfinite(values), recorded, np.nan)
    return tiles
