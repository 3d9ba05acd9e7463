"""The kinds of storage that a store may be on, and all that we use of zarr's internals."""

import os
import re
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any, TypeVar

import fsspec
import zarr
from fsspec.implementations.cached import CachingFileSystem
from zarr.abc.store import Store
from zarr.storage import (
    FsspecStore,
    LocalStore,
    MemoryStore,
    ObjectStore,
    StorePath,
    WrapperStore,
    ZipStore,
)

try:
    # A store's connections belong to zarr's event loop, to which there is no public way in.
    from zarr.core.sync import sync
except ImportError as error:
    raise ImportError(
        f"This xtobias cannot work with zarr {zarr.__version__}, which has moved its event loop. "
        "Upgrade xtobias, or install 'zarr<3.2'."
    ) from error

T = TypeVar("T")

_URL = re.compile(r".*://|(simplecache|filecache|blockcache|cached)::")


def run(request: Callable[[], Awaitable[T]]) -> T:
    """Make a request in zarr's event loop, where some stores must begin it, and wait for it."""

    async def inside() -> T:
        return await request()

    return sync(inside())


def locate(store: Any, storage_options: dict[str, Any] | None, read_only: bool) -> StorePath:
    """Return the place that a path, URL, mapping or store object names."""
    if isinstance(store, os.PathLike):
        store = str(store)
    if isinstance(store, str) and _URL.match(store):
        store = fsspec.get_mapper(store, **(storage_options or {}))
    elif storage_options:
        raise ValueError(
            f"storage_options apply to a URL such as 's3://bucket/a.zarr', not to {store!r}. "
            "Leave them out."
        )
    path = store if isinstance(store, StorePath) else StorePath(_as_store(store, read_only))
    if path.read_only and not read_only:
        raise ValueError(f"{path} is read-only. Pass a store that can be written.")
    if is_versioned(path.store) and not read_only:
        raise ValueError(
            f"{type(path.store).__name__} holds only Zarr's own keys, and to_zarr keeps a journal "
            "beside them. Write to a folder first, and then copy it into an Icechunk session: "
            "xtobias.open_store(folder, cf=True).to_zarr(session.store, consolidated=False)."
        )
    return run(lambda: StorePath.open(path.store, path.path))


def is_versioned(store: Store) -> bool:
    """Whether a store keeps its own index of the arrays, as Icechunk does."""
    return not store.supports_consolidated_metadata


def is_private(store: Store) -> bool:
    """Whether only this process can write to a store."""
    store = _unwrapped(store)
    if isinstance(store, FsspecStore):
        return _speaks(store.fs, "memory")
    if isinstance(store, ObjectStore):
        return type(store.store).__name__ == "MemoryStore"
    return isinstance(store, MemoryStore | ZipStore)


def forget_listings(store: Store) -> None:
    """Drop what fsspec remembers of a store's keys, which another process may have changed."""
    if isinstance(store := _unwrapped(store), FsspecStore):
        store.fs.invalidate_cache()
        getattr(store.fs, "sync_fs", store.fs).invalidate_cache()


def _unwrapped(store: Store) -> Store:
    while isinstance(store, WrapperStore) and hasattr(store, "_store"):
        store = store._store
    return store


def _speaks(fs: fsspec.AbstractFileSystem, protocol: str) -> bool:
    return protocol in ((fs.protocol,) if isinstance(fs.protocol, str) else fs.protocol)


def _uncached(fs: fsspec.AbstractFileSystem) -> fsspec.AbstractFileSystem:
    """Go past caches of whole files, which would mix old keys with new after the next write."""
    while isinstance(inner := getattr(fs, "sync_fs", fs), CachingFileSystem):
        fs = inner.fs
    return fs


def _as_store(store: Any, read_only: bool) -> Store:
    if isinstance(store, FsspecStore) and _uncached(store.fs) is not store.fs:
        store, read_only = fsspec.FSMap(store.path, store.fs), read_only or store.read_only
    if isinstance(store, fsspec.FSMap):
        direct = fsspec.FSMap(store.root, _uncached(store.fs))
        store = FsspecStore.from_mapper(direct, read_only=read_only)
    if isinstance(store, FsspecStore) and _speaks(store.fs, "file"):
        # Zarr replaces a local file in one step, and fsspec does not.
        return LocalStore(store.path, read_only=read_only or store.read_only)
    if isinstance(store, str) and store:
        root = Path(store).expanduser().resolve()
        if root.is_file():
            raise NotADirectoryError(f"{root} is a file, but a Zarr store is a folder. Name one.")
        if read_only and not root.exists():
            raise FileNotFoundError(f"There is no Zarr store at {root}. Check the path.")
        return LocalStore(root, read_only=read_only)
    if isinstance(store, dict):
        return MemoryStore(store, read_only=read_only)
    if isinstance(store, Store):
        return store
    raise TypeError(
        f"store={store!r} is not a place for a store. Use a path, a URL, an fsspec mapper or a "
        "Zarr store object."
    )
