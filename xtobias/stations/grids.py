"""Taking a few cells from a field that may be far too large to read."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any

import dask
import numpy as np
import xarray as xr
from dask.tokenize import normalize_token

from xtobias.errors import warn
from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.stations.units import floats_in_celsius
from xtobias.stations.variables import find

# Cells that are this near to each other are read together, in slabs of at most so many values.
_TILE, _SLAB = 32, 2**23
# A layout is hopeless if it means reading this many bytes, and this many times what is needed.
_HOPELESS_BYTES, _HOPELESS_WASTE = 10**9, 300


def grid_dims(dataset: xr.Dataset) -> tuple[Hashable, ...]:
    """Return the two dimensions that lat and lon span, or none if the places are no grid."""
    names = [find(dataset, role) for role in ("lat", "lon")]
    dims = dict.fromkeys(dim for name in names if name is not None for dim in dataset[name].dims)
    spatial = [dim for dim in dims if dim != "time" and dataset[dim].dtype.kind != "M"]
    return tuple(spatial) if len(spatial) == 2 and None not in names else ()


def is_in_memory(variable: xr.Variable) -> bool:
    """Whether the values have been read. Xarray has no public way to ask, and False is safe."""
    return getattr(variable, "_in_memory", False)


@dataclass(frozen=True)
class UnreadField:
    """Temperatures on "time" and two other `dims`, in a file or a dask array, in any unit.

    Nothing is transposed or converted before the cells are chosen, as that would read them all.
    """

    variable: xr.Variable
    dims: tuple[Hashable, ...]

    def at(self, cells: Ints) -> Any:
        """Return some cells, by their rising flat index, in °C and shaped (cell, time)."""
        places = np.array(np.unravel_index(cells, [self.variable.sizes[d] for d in self.dims]))
        self._check_layout(places)
        if self.variable.chunks is None:
            return _Cells(self, places)
        parts, order = [], []
        for members, box, inside in self.boxes(places):
            # Only when it is optimised alone does a slice become part of the reading of a chunk.
            (data,) = dask.optimize(box.data)
            data = box.copy(data=data).transpose(*self.dims, "time").data
            chunks = ((len(members),), data.chunks[2])
            meta = np.empty((0, 0), data.dtype)
            parts.append(
                data.map_blocks(_pick, *inside.tolist(), drop_axis=0, chunks=chunks, meta=meta)
            )
            order.append(members)
        joined = np.concatenate(parts)[np.argsort(np.concatenate(order))] if parts[1:] else parts[0]
        return self.in_celsius(joined)

    def boxes(self, places: Ints) -> Iterator[tuple[Ints, xr.Variable, Ints]]:
        """Yield each group of cells that lie together, the box around it, and its places there."""
        chunks = self.variable.chunksizes
        tiles = [
            np.cumsum(chunks[dim]).searchsorted(at, "right")
            if chunks
            else at // max(self._stored.get(dim, 1), _TILE)
            for dim, at in zip(self.dims, places, strict=True)
        ]
        _, group = np.unique(tiles, axis=1, return_inverse=True)
        for number in range(group.max() + 1):
            members = np.flatnonzero(group == number)
            low, high = places[:, members].min(axis=1), places[:, members].max(axis=1)
            box = dict(zip(self.dims, map(slice, low.tolist(), (high + 1).tolist()), strict=True))
            yield members, self.variable.isel(box), places[:, members] - low[:, None]

    def in_celsius(self, values: Any) -> Any:
        """Convert values of the field."""
        return floats_in_celsius(values, self.variable.attrs["units"])

    @property
    def _stored(self) -> dict[Hashable, int]:
        """The chunks that can only be read whole. A contiguous file has none."""
        encoding = self.variable.encoding
        is_file = bool({"source", "preferred_chunks"} & encoding.keys())
        sizes = encoding.get("preferred_chunks", {}) if is_file else self.variable.chunksizes
        return {dim: int(np.max(size)) for dim, size in sizes.items()}

    def _check_layout(self, places: Ints) -> None:
        stored = self._stored
        sides = [min(stored.get(dim, 1), self.variable.sizes[dim]) for dim in self.dims]
        read = np.unique(places // np.array(sides)[:, None], axis=1).shape[1] * prod(sides)
        cost = read * self.variable.sizes["time"] * self.variable.dtype.itemsize
        if cost > _HOPELESS_BYTES and read > _HOPELESS_WASTE * places.shape[1]:
            warn(
                f"The hourly field comes in chunks of {stored}, so a few cells cost reading "
                f"{cost / 1e9:,.0f} GB. Use a copy that is chunked along time, or save a small box "
                "around the stations once, with .sel(...).to_netcdf(...), and use that."
            )


@dataclass(frozen=True)
class _Cells:
    """Cells of a file, as an array shaped (cell, time) that reads just what is asked of it."""

    field: UnreadField
    places: Ints
    ndim = 2

    @property
    def shape(self) -> tuple[int, int]:
        return self.places.shape[1], self.field.variable.sizes["time"]

    @property
    def dtype(self) -> np.dtype:
        return self.field.in_celsius(np.empty(0, self.field.variable.dtype)).dtype

    def __len__(self) -> int:
        return self.shape[0]

    def __dask_tokenize__(self) -> object:
        # Dask's own way would load the field. Values tell the selections from one file apart.
        source = Path(str(self.field.variable.encoding.get("source")))
        edited = source.stat().st_mtime if source.exists() else None
        sample = self[:, np.unique(np.linspace(0, self.shape[1] - 1, 3, dtype=int))]
        return normalize_token((str(source), edited, self.places, self.shape, sample))

    def __getitem__(self, key: tuple[Any, Any]) -> Floats:
        rows, columns = (np.arange(n)[k].ravel() for n, k in zip(self.shape, key, strict=True))
        values = np.empty((len(rows), len(columns)), self.field.variable.dtype)
        for members, box, inside in self.field.boxes(self.places[:, rows]) if values.size else ():
            for slab in _slabs(columns, _SLAB * box.sizes["time"] // box.size):
                times = columns[slab]
                read = box.isel(time=slice(times[0], times[-1] + 1)).compute()
                picked = _pick(read.transpose(*self.field.dims, "time").data, *inside)
                values[members, slab] = picked[:, times - times[0]]
        return self.field.in_celsius(values)


def _slabs(columns: Ints, longest: int) -> list[slice]:
    """Cut rising columns into runs that have no gap, and that are not too long."""
    breaks = (np.diff(columns) > 1) | (np.diff(columns // max(longest, 1)) > 0)
    edges = [0, *(np.flatnonzero(breaks) + 1).tolist(), len(columns)]
    return list(map(slice, edges, edges[1:]))


def _pick(box: np.ndarray, rows: Any, columns: Any) -> np.ndarray:
    return box[rows, columns]
