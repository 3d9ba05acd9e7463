"""Running an array function on station × time blocks: the one place that builds dask graphs.

A block is one *group* of stations in one *period*. It reads its own rows and columns of each
source, which may overlap those of other blocks, and returns its own tile of each output. Blocks
never follow the chunks of the input, so chunks cannot change a value.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import DataNode, Task
from dask.tokenize import tokenize
from numpy.typing import DTypeLike

from xtobias.blocks.process import keep_freed_memory, one_blas_thread
from xtobias.blocks.sources import Reader, Source, select

__all__ = [
    "Output",
    "Source",
    "Tiles",
    "call",
    "check_dask",
    "is_lazy",
    "map_blocks",
    "station_groups",
]

Tiles = Mapping[str, np.ndarray]

_LARGEST_GROUP, _FEWEST_BLOCKS = 16, 64


@dataclass(frozen=True)
class Output:
    """A result shaped (station, time, *extra), with its size in each group and each period."""

    dtype: DTypeLike
    rows: Sequence[int]
    columns: Sequence[int]
    extra: tuple[int, ...] = ()


def is_lazy(*arrays: object) -> bool:
    """Whether any of the arrays is a dask array."""
    return any(isinstance(array, da.Array) for array in arrays)


def check_dask() -> None:
    """Raise if dask's arrays are expressions, which cannot yet be made from a graph of tasks."""
    if not hasattr(da.Array, "__dask_layers__"):
        raise RuntimeError(
            "xtobias cannot work with dask's experimental array.query-planning. Set "
            "DASK_ARRAY__QUERY_PLANNING=False before Python starts, or .load() the input."
        )


def station_groups(stations: int, periods: int, *, lazy: bool = True) -> list[slice]:
    """Group the stations: few to a block in a small `lazy` job, so that every worker gets some."""
    size = min(max(stations * periods // _FEWEST_BLOCKS if lazy else stations, 1), _LARGEST_GROUP)
    return [slice(start, start + size) for start in range(0, stations, size)]


def map_blocks(
    function: Callable[..., Tiles],
    groups: Sequence[Any],
    periods: Sequence[Any],
    sources: Mapping[str, Source],
    outputs: Mapping[str, Output],
    *,
    name: str,
) -> dict[str, Any]:
    """Call ``function(group, period, **parts_of_sources)`` for every block, and join the tiles.

    The results are dask arrays if any source is one, and are computed at once otherwise.
    """
    if is_lazy(*(source.array for source in sources.values())):
        check_dask()
        return _build_graph(function, groups, periods, sources, outputs, name)
    results = {
        key: np.empty((sum(out.rows), sum(out.columns), *out.extra), out.dtype)
        for key, out in outputs.items()
    }
    for (i, group), (j, period) in product(enumerate(groups), enumerate(periods)):
        parts = [select(s.array, s.rows[i], s.columns[j]) for s in sources.values()]
        tiles = _run(function, tuple(sources), group, period, *parts)
        for key, out in outputs.items():
            results[key][_span(out.rows, i), _span(out.columns, j)] = tiles[key]
    return results


def call(
    function: Callable[..., Tiles],
    arrays: Mapping[str, Any],
    outputs: Mapping[str, tuple[DTypeLike, tuple[int, ...]]],
    *,
    name: str,
) -> dict[str, Any]:
    """Call ``function(**arrays)`` on whole arrays, as one task if any of them is lazy.

    `outputs` gives the type and shape of each array in the mapping that `function` returns.
    """
    whole = [slice(None)]
    results = map_blocks(
        _on_whole_arrays,
        [function],
        [None],
        {key: Source(array[None, None], whole, whole) for key, array in arrays.items()},
        {key: Output(dtype, [1], [1], shape) for key, (dtype, shape) in outputs.items()},
        name=name,
    )
    return {key: result[0, 0, ...] for key, result in results.items()}


def _on_whole_arrays(function: Callable[..., Tiles], _: None, **arrays: np.ndarray) -> Tiles:
    results = function(**{key: array[0, 0, ...] for key, array in arrays.items()})
    return {key: np.asarray(result)[None, None] for key, result in results.items()}


def _span(sizes: Sequence[int], position: int) -> slice:
    start = sum(sizes[:position])
    return slice(start, start + sizes[position])


def _run(
    function: Callable[..., Tiles], names: Sequence[str], group: Any, period: Any, *parts: Any
) -> Tiles:
    keep_freed_memory()
    with one_blas_thread():
        return function(group, period, **dict(zip(names, parts, strict=True)))


def _build_graph(
    function: Callable[..., Tiles],
    groups: Sequence[Any],
    periods: Sequence[Any],
    sources: Mapping[str, Source],
    outputs: Mapping[str, Output],
    name: str,
) -> dict[str, da.Array]:
    readers = {key: Reader(source) for key, source in sources.items()}
    identities = [
        (key, r.array.name, r.source.rows, r.source.columns) for key, r in readers.items()
    ]
    name = f"{name}-{tokenize(function, groups, periods, identities)}"
    names = DataNode(None, tuple(sources))
    period_nodes = [DataNode(None, period) for period in periods]
    graph: dict[Any, Any] = {}
    for i, group in enumerate(groups):
        group_node = DataNode(None, group)
        for j, period_node in enumerate(period_nodes):
            parts = [r.part(i, j, f"{key}-for-{name}", graph) for key, r in readers.items()]
            key = (name, i, j)
            graph[key] = Task(key, _run, function, names, group_node, period_node, *parts)
    inputs: list[Any] = [reader.array for reader in readers.values()]
    layers = HighLevelGraph.from_collections(name, graph, inputs)
    tiles = da.Array(layers, name, ((1,) * len(groups), (1,) * len(periods)), dtype=object)
    return {key: _unpack(tiles, key, output) for key, output in outputs.items()}


def _unpack(tiles: da.Array, key: str, output: Output) -> da.Array:
    axes = tuple(range(2 + len(output.extra)))
    return da.blockwise(
        _tile,
        axes,
        tiles,
        (0, 1),
        field=key,
        kind=output.dtype,
        name=f"{key}-{tiles.name}",
        adjust_chunks={0: tuple(map(int, output.rows)), 1: tuple(map(int, output.columns))},
        new_axes=dict(enumerate(output.extra, start=2)),
        meta=np.empty((0,) * len(axes), output.dtype),
    )


def _tile(tiles: Tiles, field: str, kind: DTypeLike) -> np.ndarray:
    return np.asarray(tiles[field], kind)
