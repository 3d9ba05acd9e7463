"""Gathering a block's part of an input, from whatever chunks that has."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any

import dask.array as da
import numpy as np
from dask.task_spec import DataNode, Task, TaskRef

from xtobias.blocks.coalescing import coalesce
from xtobias.numerics.common.arrays import Ints

Index = Ints | slice

# If a block's chunks hold more than this, each is cut down by a task of its own first.
_MOST_BYTES_HELD = 128 * 2**20
# Neighbours scattered over more chunks of stations than this would make a graph of millions of
# edges. Such chunks are merged, up to this size.
_MOST_ROW_CHUNKS, _MERGED_BYTES = 16, 32 * 2**20
# A block that would read more chunks of times than this has them merged, up to so many at once
# and up to this length.
_MOST_COLUMN_CHUNKS, _MERGED_CHUNKS, _MERGED_COLUMNS = 32, 128, 1024


@dataclass(frozen=True)
class Source:
    """An array shaped (station, time, ...), with each group's rows and each period's columns.

    Rows and columns are slices or rising indices.
    """

    array: Any
    rows: Sequence[Index]
    columns: Sequence[Index]


def select(array: Any, rows: Index, columns: Index) -> np.ndarray:
    """Return a copy of some rows and columns."""
    if isinstance(columns, slice):
        return array[rows, columns].copy()
    return array[np.ix_(np.arange(len(array))[rows], columns)]


class Reader:
    """Makes the task that gathers a block's part of a source from just the chunks that hold it."""

    def __init__(self, source: Source) -> None:
        array = source.array
        if not isinstance(array, da.Array):
            array = da.from_array(array, chunks=(16, 10_000, *array.shape[2:]))
        self.source = source
        array = _with_longer_chunks(array, source.columns)
        self.array = _merged(array.rechunk(dict.fromkeys(range(2, array.ndim), -1)), source.rows)
        self.rows = [_by_chunk(rows, self.array.chunks[0]) for rows in source.rows]
        self.columns = [_by_chunk(columns, self.array.chunks[1]) for columns in source.columns]
        touched = max(map(len, self.rows)) * max(map(len, self.columns))
        self.cut_first = touched * _chunk_bytes(self.array) > _MOST_BYTES_HELD
        self.references: dict[tuple[int, int], TaskRef] = {}

    def part(self, i: int, j: int, name: str, graph: dict[Any, Any]) -> Task:
        """Return the task for group `i` and period `j`, adding any helpers to `graph`."""
        rows, columns = self.rows[i], self.columns[j]
        chunks = [self._reference(index) for index in product(rows, columns)]
        picks = (list(rows.values()), list(columns.values()))
        if self.cut_first:
            for k, pick in enumerate(product(*picks)):
                key = (name, i, j, k)
                graph[key] = Task(key, select, chunks[k], *(DataNode(None, p) for p in pick))
                chunks[k] = TaskRef(key)
            picks = ([slice(None)] * len(rows), [slice(None)] * len(columns))
        return Task(None, _gather, DataNode(None, picks), *chunks)

    def _reference(self, index: tuple[int, int]) -> TaskRef:
        if index not in self.references:
            self.references[index] = TaskRef(
                (self.array.name, *index, *[0] * (self.array.ndim - 2))
            )
        return self.references[index]


def _chunk_bytes(array: da.Array) -> int:
    return int(prod(array.chunksize)) * array.itemsize


def _with_longer_chunks(array: da.Array, columns: Sequence[Index]) -> da.Array:
    edges = np.cumsum(array.chunks[1])
    factor = min(
        _MERGED_CHUNKS,
        _MERGED_COLUMNS // max(int(array.chunksize[1]), 1),
        _MERGED_BYTES // max(_chunk_bytes(array), 1),
    )
    if factor < 2 or len(edges) <= _MOST_COLUMN_CHUNKS:
        return array
    spans = (np.arange(*c.indices(edges[-1])) if isinstance(c, slice) else c for c in columns)
    touched = max(len(np.unique(edges.searchsorted(span, "right"))) for span in spans)
    return coalesce(array, factor) if touched > _MOST_COLUMN_CHUNKS else array


def _merged(array: da.Array, rows: Sequence[Index]) -> da.Array:
    edges = np.cumsum(array.chunks[0])
    touched = [
        len(np.unique(edges.searchsorted(r, "right"))) for r in rows if not isinstance(r, slice)
    ]
    factor = _MERGED_BYTES // max(_chunk_bytes(array), 1)
    if factor < 2 or sum(touched) <= _MOST_ROW_CHUNKS * len(rows):
        return array
    sizes = np.add.reduceat(array.chunks[0], np.arange(0, len(edges), factor))
    return array.rechunk({0: tuple(sizes.tolist())}, method="tasks")


def _by_chunk(index: Index, sizes: Sequence[int]) -> dict[int, Index]:
    """Split an index into the chunks that it touches and its place within each."""
    edges = np.concatenate([[0], np.cumsum(sizes)])
    wanted = np.arange(*index.indices(edges[-1])) if isinstance(index, slice) else index
    cuts = np.searchsorted(wanted, edges)
    places: dict[int, Index] = {}
    for chunk in np.flatnonzero(np.diff(cuts)):
        local = wanted[cuts[chunk] : cuts[chunk + 1]] - edges[chunk]
        is_run = local[-1] - local[0] + 1 == len(local)
        places[int(chunk)] = slice(int(local[0]), int(local[-1]) + 1) if is_run else local
    return places or {0: slice(0, 0)}


def _gather(picks: tuple[list[Index], list[Index]], *chunks: np.ndarray) -> np.ndarray:
    rows, columns = picks
    remaining = iter(chunks)
    return np.concatenate(
        [np.concatenate([select(next(remaining), r, c) for c in columns], axis=1) for r in rows]
    )
