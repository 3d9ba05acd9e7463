"""The dask graph of a write: save each block as it is computed, then cut the Zarr chunks.

Blocks follow the calendar and chunks must be regular, so a chunk straddles blocks. Saving blocks
first means that none waits in memory for its neighbour, and that none is computed twice.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from math import prod
from typing import Any

import dask.array as da
import numpy as np
import zarr
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph
from dask.layers import ArrayBlockIdDep
from dask.task_spec import Alias, DataNode, Task, TaskRef

from xtobias.io.store.folder import Folder
from xtobias.io.store.transaction import Transaction

Index = tuple[int, ...]
Region = tuple[slice, ...]


@dataclass(frozen=True)
class Destination:
    """A Zarr array, and where in it a variable starts."""

    array: zarr.Array
    origin: Index

    def write(self, region: Region, values: np.ndarray) -> None:
        """Write a region of the variable."""
        shifted = [slice(o + s.start, o + s.stop) for o, s in zip(self.origin, region, strict=True)]
        if values.size:
            self.array[tuple(shifted)] = values

    def regions(self, least: Index) -> Iterator[Region]:
        """Cut the variable into regions of about the shape `least` that share no chunk."""
        axes = []
        for start, stop, chunk, size in zip(
            self.origin, self.array.shape, self.array.chunks, least, strict=True
        ):
            step = max(-(-size // chunk), 1) * chunk
            edges = range(start // step * step, stop, step)
            axes.append([slice(max(e, start) - start, min(e + step, stop) - start) for e in edges])
        return product(*axes)


@dataclass(frozen=True)
class _Tiling:
    """How dask cuts one variable. A block's index counts only the axes that are cut."""

    dtype: np.dtype
    edges: tuple[np.ndarray, ...]

    @property
    def largest(self) -> Index:
        return tuple(int(np.diff(edges).max()) for edges in self.edges)

    def region(self, index: Index) -> Region:
        cuts = iter(index)
        places = [next(cuts) if len(edges) > 2 else 0 for edges in self.edges]
        return tuple(slice(e[i], e[i + 1]) for e, i in zip(self.edges, places, strict=True))

    def nbytes(self, index: Index) -> int:
        return int(prod(_shape(self.region(index)))) * self.dtype.itemsize

    def touching(self, region: Region) -> Iterator[Index]:
        ranges = [
            range(edges.searchsorted(part.start, "right") - 1, edges.searchsorted(part.stop))
            for edges, part in zip(self.edges, region, strict=True)
            if len(edges) > 2
        ]
        return product(*ranges)


@dataclass(frozen=True)
class _Blocks:
    """The saved blocks of variables that are cut alike: one value each, of their tiles' bytes."""

    folder: Folder
    grid: Index
    tilings: Mapping[str, _Tiling]

    def missing(self) -> list[Index]:
        """Return the blocks that are absent, or that a crash has cut short."""
        indices = {_key(index): index for index in np.ndindex(self.grid)}
        found = list(self.folder.names() & indices.keys())
        for key, size in zip(found, self.folder.sizes(found), strict=True):
            if size == self._nbytes(indices[key]):
                del indices[key]
        return list(indices.values())

    def has(self, index: Index) -> bool:
        key = _key(index)
        return self.folder.has(key) and self.folder.sizes([key]) == [self._nbytes(index)]

    def save(self, index: Index, *tiles: Any) -> None:
        index = index[: len(self.grid)]
        parts = []
        for (name, tiling), tile in zip(self.tilings.items(), tiles, strict=True):
            if np.shape(tile) != (shape := _shape(tiling.region(index))):
                raise ValueError(
                    f"A chunk of {name!r} has the shape {np.shape(tile)}, not {shape} as dask was "
                    "told. Correct the chunks= of the step that made it."
                )
            parts.append(np.ascontiguousarray(tile, tiling.dtype).reshape(-1).view(np.uint8).data)
        self.folder.write(_key(index), b"".join(parts))

    def gather(self, name: str, region: Region) -> np.ndarray:
        """Read a region of a variable from the blocks that it touches."""
        tiling = self.tilings[name]
        before = list(self.tilings.values())[: list(self.tilings).index(name)]
        values = np.empty(_shape(region), tiling.dtype)
        for index in tiling.touching(region):
            start, size = sum(other.nbytes(index) for other in before), tiling.nbytes(index)
            saved = self.folder.read(_key(index), (start, start + size)) if size else b""
            if saved is None or len(saved) != size:
                raise OSError(
                    f"A block saved in {self.folder} has gone. Call to_zarr again with "
                    "resume=True, on a store that every worker reaches."
                )
            own = tiling.region(index)
            tile = np.frombuffer(saved, tiling.dtype).reshape(_shape(own))
            values[_part_of(region, own)] = tile[_part_of(own, region)]
        return values

    def _nbytes(self, index: Index) -> int:
        return sum(tiling.nbytes(index) for tiling in self.tilings.values())


def delay_write(
    arrays: Mapping[str, da.Array],
    destinations: Mapping[str, Destination],
    transaction: Transaction,
    documents: Mapping[str, bytes],
) -> Delayed:
    """Return the write of some lazy arrays, which ends by committing the `documents`."""
    token = transaction.journal.write_id
    families = _group_by_grid(arrays, transaction.blocks)
    graph, saves = _save_missing(families, arrays, token)
    saved, commit = f"blocks-saved-{token}", f"commit-store-{token}"
    graph[saved] = Task(saved, _after, transaction.is_open, *map(TaskRef, saves))
    writes: list[Any] = [saved]
    for blocks in families:
        for name in blocks.tilings:
            for region in destinations[name].regions(blocks.tilings[name].largest):
                key = (f"write-chunks-{token}", len(writes))
                job = DataNode(None, (transaction, blocks, name, region, destinations[name]))
                graph[key] = Task(key, _write_region, job, TaskRef(saved))
                writes.append(key)
    finish = DataNode(None, partial(transaction.commit, documents))
    graph[commit] = Task(commit, _after, finish, *map(TaskRef, writes))
    return Delayed(commit, graph)


def _group_by_grid(arrays: Mapping[str, da.Array], folder: Folder) -> list[_Blocks]:
    """Put variables with the same numbers of chunks together: one task probably makes them."""
    tilings: dict[Index, dict[str, _Tiling]] = defaultdict(dict)
    # Equal axes share one array, which keeps each task small to send.
    axes = {sizes: np.cumsum([0, *sizes]) for array in arrays.values() for sizes in array.chunks}
    for name, array in sorted(arrays.items()):
        edges = tuple(axes[sizes] for sizes in array.chunks)
        tilings[tuple(n for n in array.numblocks if n > 1)][name] = _Tiling(array.dtype, edges)
    return [_Blocks(folder / _key(grid), grid, members) for grid, members in tilings.items()]


def _save_missing(
    families: Sequence[_Blocks], arrays: Mapping[str, da.Array], token: str
) -> tuple[dict[Any, Any], list[Any]]:
    """Return the graph that computes and saves the missing blocks, and its last keys."""
    jobs: dict[Any, tuple[_Blocks, Index]] = {}
    graphs = []
    for number, blocks in enumerate(families):
        saves = _save_all(blocks, arrays, f"save-block-{number}-{token}")
        uncut = (0,) * (saves.ndim - len(blocks.grid))
        jobs |= {(saves.name, *index, *uncut): (blocks, index) for index in blocks.missing()}
        graphs.append(saves.dask)
    if not jobs:
        return {}, []
    graph = dict(da.optimize(HighLevelGraph.merge(*graphs), list(jobs)))
    # Optimising has fused each block with its saving. When dask loses a worker it repeats every
    # task that the worker finished, so these must skip the blocks that are already safe.
    for key, (blocks, index) in jobs.items():
        task = graph[key]
        if isinstance(task, Alias):
            task = graph.pop(task.target)
        needs = list(task.dependencies)
        job = DataNode(None, (blocks, index, task, needs))
        graph[key] = Task(key, _unless_saved, job, *map(TaskRef, needs))
    return graph, list(jobs)


def _save_all(blocks: _Blocks, arrays: Mapping[str, da.Array], name: str) -> da.Array:
    """Return an array with one task for each block, whose first axes are those of the grid."""
    members = [arrays[member] for member in blocks.tilings]
    axes = tuple(range(max(array.ndim for array in members)))
    numblocks = blocks.grid + (1,) * (len(axes) - len(blocks.grid))
    arguments: list[Any] = [ArrayBlockIdDep(tuple((1,) * n for n in numblocks)), axes]
    for array in members:
        cut, uncut = iter(axes), iter(axes[len(blocks.grid) :])
        arguments += [array, tuple(next(cut if n > 1 else uncut) for n in array.numblocks)]
    meta = np.empty((0,) * len(axes), object)
    return da.blockwise(blocks.save, axes, *arguments, name=name, align_arrays=False, meta=meta)


def _unless_saved(job: tuple[_Blocks, Index, Task, list[Any]], *values: Any) -> None:
    blocks, index, task, needs = job
    if not blocks.has(index):
        task(dict(zip(needs, values, strict=True)))


def _write_region(job: tuple[Transaction, _Blocks, str, Region, Destination], _: object) -> None:
    transaction, blocks, name, region, destination = job
    if transaction.is_open():
        destination.write(region, blocks.gather(name, region))


def _after(step: Callable[[], object], *_: object) -> None:
    step()


def _key(index: Index) -> str:
    return ".".join(map(str, index)) or "0"


def _shape(region: Region) -> Index:
    return tuple(int(part.stop - part.start) for part in region)


def _part_of(region: Region, other: Region) -> Region:
    """Return where in `region` it overlaps `other`."""
    return tuple(
        slice(max(b.start - a.start, 0), min(a.stop, b.stop) - a.start)
        for a, b in zip(region, other, strict=True)
    )
