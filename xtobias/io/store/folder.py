"""A folder in any Zarr store, with blocking calls on plain bytes."""

import asyncio
import os
import shutil
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

from zarr.abc.store import RangeByteRequest
from zarr.buffer import cpu
from zarr.storage import LocalStore, StorePath

from xtobias.io.addresses import shown_url
from xtobias.io.store import backends
from xtobias.io.store.backends import run

T = TypeVar("T")

_REQUESTS_AT_ONCE = 16


@dataclass(frozen=True)
class Folder:
    """The keys under one prefix of a store."""

    path: StorePath

    @classmethod
    def of(cls, store: Any, storage_options: dict[str, Any] | None, *, read_only: bool) -> Self:
        """Return the folder that a path, URL, mapping or store object names."""
        return cls(backends.locate(store, storage_options, read_only))

    def __truediv__(self, name: str) -> Self:
        return type(self)(self.path / name)

    def __str__(self) -> str:
        return shown_url(str(self._on_disk or self.path))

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
        return backends.is_private(self.path.store)

    @property
    def _on_disk(self) -> Path | None:
        store = self.path.store
        return store.root / self.path.path if type(store) is LocalStore else None

    def read(self, key: str, span: tuple[int, int] | None = None) -> bytes | None:
        """Return a value or a span of its bytes, or None if there is no such key."""
        request = RangeByteRequest(*span) if span else None
        value = self._look(lambda: (self.path / key).get(cpu.buffer_prototype, request))
        return None if value is None else value.to_bytes()

    def write(self, key: str, value: bytes) -> None:
        """Set a value."""
        run(lambda: (self.path / key).set(cpu.Buffer.from_bytes(value)))

    def has(self, key: str) -> bool:
        """Whether a key has a value."""
        return self._look(lambda: (self.path / key).exists())

    def sizes(self, keys: Sequence[str]) -> list[int]:
        """Return the lengths of some values."""
        paths = [(self.path / key).path for key in keys]
        return self._look(lambda: _for_each(self.path.store.getsize, paths))

    def names(self) -> set[str]:
        """Return the keys and folders directly inside."""
        return set(self._look(lambda: _collect(self.path.store.list_dir(self.path.path))))

    def keys(self) -> list[str]:
        """Return the keys at any depth."""
        prefix = f"{self.path.path}/".lstrip("/")
        keys = self._look(lambda: _collect(self.path.store.list_prefix(prefix)))
        return [key.removeprefix(prefix) for key in keys]

    def delete(self, key: str) -> None:
        """Remove a key, if it is there."""
        if self.has(key):
            run((self.path / key).delete)

    def remove(self) -> None:
        """Remove this folder and all that is in it."""
        if self.names():
            self._look(self.path.delete_dir)

    def copy_to(self, other: Self) -> None:
        """Copy every key into an empty folder."""
        if self._on_disk and other._on_disk:
            shutil.copytree(self._on_disk, other._on_disk, copy_function=_link, dirs_exist_ok=True)
            return

        async def copy(key: str) -> None:
            if (value := await (self.path / key).get(cpu.buffer_prototype)) is not None:
                await (other.path / key).set(value)

        keys = self.keys()
        run(lambda: _for_each(copy, keys))

    def _look(self, request: Callable[[], Awaitable[T]]) -> T:
        """Make a request that depends on which keys there are now."""

        async def afresh() -> T:
            backends.forget_listings(self.path.store)
            try:
                return await request()
            finally:  # or zarr would take a chunk that is written later for missing
                backends.forget_listings(self.path.store)

        return run(afresh)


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
