"""A folder in any Zarr store, with blocking calls on plain bytes."""

import asyncio
import os
import shutil
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

import fsspec
from zarr.abc.store import RangeByteRequest, Store
from zarr.buffer import cpu
from zarr.core.sync import sync
from zarr.storage import FsspecStore, LocalStore, MemoryStore, StorePath, WrapperStore, ZipStore

T = TypeVar("T")

_REQUESTS_AT_ONCE = 16


@dataclass(frozen=True)
class Folder:
    """The keys under one prefix of a store."""

    path: StorePath

    @classmethod
    def of(cls, store: Any, storage_options: dict[str, Any] | None, *, read_only: bool) -> Self:
        """Return the folder that a path, URL, mapping or store object names."""
        if isinstance(store, os.PathLike):
            store = str(store)
        if isinstance(store, str) and "://" in store:
            store = fsspec.get_mapper(store, **(storage_options or {}))
        elif storage_options:
            raise ValueError(
                f"storage_options apply to a URL such as 's3://bucket/a.zarr', not to {store!r}. "
                "Leave them out."
            )
        path = store if isinstance(store, StorePath) else StorePath(_as_store(store, read_only))
        if path.read_only and not read_only:
            raise ValueError(f"{path} is read-only. Pass a store that can be written.")
        return cls(sync(StorePath.open(path.store, path.path)))

    def __truediv__(self, name: str) -> Self:
        return type(self)(self.path / name)

    def __str__(self) -> str:
        return str(self._on_disk or self.path)

    def __getstate__(self) -> dict[str, Any]:
        # Writing to a copy would succeed, and be lost.
        if self.is_private:
            raise TypeError(
                f"Other processes cannot write to {self}. Use a path or a URL that they all "
                "reach, or compute with scheduler='threads'."
            )
        return self.__dict__

    @property
    def is_private(self) -> bool:
        """Whether only this process can write here."""
        store = self.path.store
        while isinstance(store, WrapperStore):
            store = store._store
        if isinstance(store, FsspecStore):
            return "memory" in store.fs.protocol
        return isinstance(store, MemoryStore | ZipStore)

    @property
    def _on_disk(self) -> Path | None:
        store = self.path.store
        return store.root / self.path.path if type(store) is LocalStore else None

    def read(self, key: str, span: tuple[int, int] | None = None) -> bytes | None:
        """Return a value or a span of its bytes, or None if there is no such key."""
        request = RangeByteRequest(*span) if span else None
        value = sync((self.path / key).get(cpu.buffer_prototype, request))
        return None if value is None else value.to_bytes()

    def write(self, key: str, value: bytes) -> None:
        """Set a value."""
        sync((self.path / key).set(cpu.Buffer.from_bytes(value)))

    def has(self, key: str) -> bool:
        """Whether a key has a value."""
        return sync((self.path / key).exists())

    def sizes(self, keys: Sequence[str]) -> list[int]:
        """Return the lengths of some values."""
        return sync(_for_each(lambda key: self.path.store.getsize((self.path / key).path), keys))

    def names(self) -> set[str]:
        """Return the keys and folders directly inside."""
        return set(sync(_collect(self.path.store.list_dir(self.path.path))))

    def keys(self) -> list[str]:
        """Return the keys at any depth."""
        prefix = f"{self.path.path}/".lstrip("/")
        keys = sync(_collect(self.path.store.list_prefix(prefix)))
        return [key.removeprefix(prefix) for key in keys]

    def delete(self, key: str) -> None:
        """Remove a key, if it is there."""
        if self.has(key):
            sync((self.path / key).delete())

    def remove(self) -> None:
        """Remove this folder and all that is in it."""
        if self.names():
            sync(self.path.delete_dir())

    def copy_to(self, other: Self) -> None:
        """Copy every key into an empty folder."""
        if self._on_disk and other._on_disk:
            shutil.copytree(self._on_disk, other._on_disk, copy_function=_link, dirs_exist_ok=True)
            return

        async def copy(key: str) -> None:
            if (value := await (self.path / key).get(cpu.buffer_prototype)) is not None:
                await (other.path / key).set(value)

        sync(_for_each(copy, self.keys()))


def _as_store(store: Any, read_only: bool) -> Store:
    if isinstance(store, fsspec.FSMap):
        store = FsspecStore.from_mapper(store, read_only=read_only)
    if isinstance(store, FsspecStore) and "file" in store.fs.protocol:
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


def _link(source: str, target: str) -> None:
    """Copy without using space. Zarr replaces files and never edits them, so links are safe."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copy(source, target)


async def _collect(names: AsyncIterator[str]) -> list[str]:
    return [name async for name in names]


async def _for_each(request: Callable[[str], Awaitable[T]], keys: Sequence[str]) -> list[T]:
    results = []
    for start in range(0, len(keys), _REQUESTS_AT_ONCE):
        batch = map(request, keys[start : start + _REQUESTS_AT_ONCE])
        # Let a whole batch end before raising, so that nothing is written after the error.
        for result in await asyncio.gather(*batch, return_exceptions=True):
            if isinstance(result, BaseException):
                raise result
            results.append(result)
    return results
