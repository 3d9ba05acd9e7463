"""The Zarr metadata of a store: chunks, compression and the documents that record them."""

import warnings
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numcodecs
import numpy as np
import xarray as xr
import zarr
from dask.array.core import normalize_chunks
from zarr.buffer import cpu
from zarr.codecs import BloscCodec

from xtobias.io.store.folder import Folder

FORMAT_VERSION = 1

# What `zarr.Array.metadata` holds. Zarr has no public name for it.
ArrayMetadata = Any

_CHUNK_BYTES = 4 * 2**20
_STATIONS_PER_CHUNK = 16
# A store that starts with a few days must not keep such short chunks as it grows.
_ROOM_TO_GROW = 366


@dataclass(frozen=True)
class Plan:
    """The store that a write will leave, and the encoded variables that end its `arrays`.

    `blanks` fill the earlier dates of arrays that are new, and `remark` goes into the history.
    """

    variables: Mapping[str, xr.Variable]
    arrays: Mapping[str, ArrayMetadata]
    attrs: dict[str, Any]
    zarr_format: int
    blanks: Mapping[str, Any] = field(default_factory=dict)
    remark: str = ""


def describe_array(
    name: Hashable, variable: xr.Variable, growing: Collection[Hashable], zarr_format: Any
) -> ArrayMetadata:
    """Choose how to store an encoded variable, which may later grow along some dimensions."""
    is_text = variable.dtype == object
    # In format 2 xarray masks the fill value, so only NaN will do.
    options: dict[str, Any] = {"fill_value": None, "attributes": dict(variable.attrs)}
    if variable.dtype.kind == "f" and name not in variable.dims:
        options["fill_value"] = np.nan
    if zarr_format == 2:
        options["attributes"]["_ARRAY_DIMENSIONS"] = list(variable.dims)
        options["compressors"] = numcodecs.Blosc("zstd", clevel=3)
    else:
        options["dimension_names"] = variable.dims
        options["compressors"] = BloscCodec(cname="zstd", clevel=3, shuffle="shuffle")
    return zarr.create_array(
        {},
        shape=variable.shape,
        dtype=str if is_text else variable.dtype,
        chunks=_chunk_shape(variable, growing),
        zarr_format=zarr_format,
        **options,
    ).metadata


def _chunk_shape(variable: xr.Variable, growing: Collection[Hashable]) -> tuple[int, ...]:
    sizes = [max(n, _ROOM_TO_GROW if dim in growing else 1) for dim, n in variable.sizes.items()]
    wanted = [
        _STATIONS_PER_CHUNK if dim == "station" and variable.ndim > 1 else "auto"
        for dim in variable.dims
    ]
    dtype = np.dtype(f"V{variable.dtype.itemsize}")
    chunks = normalize_chunks(tuple(wanted), tuple(sizes), limit=_CHUNK_BYTES, dtype=dtype)
    return tuple(axis[0] for axis in chunks)


def render_documents(
    arrays: Mapping[str, ArrayMetadata], attrs: dict[str, Any], zarr_format: Any
) -> dict[str, bytes]:
    """Return every metadata key of a group with its value, consolidated metadata included."""
    documents: dict[str, Any] = {}
    zarr.create_group(documents, attributes=attrs, zarr_format=zarr_format)
    for name, metadata in arrays.items():
        for key, value in metadata.to_buffer_dict(cpu.buffer_prototype).items():
            documents[f"{name}/{key}"] = value
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        zarr.consolidate_metadata(documents)
    return {key: value.to_bytes() for key, value in documents.items()}


def array_at(folder: Folder, metadata: ArrayMetadata) -> zarr.Array:
    """Return an array whose chunks can be written before its metadata are."""
    config: Any = {"write_empty_chunks": True}
    return zarr.Array(zarr.AsyncArray(metadata, folder.path, config))
