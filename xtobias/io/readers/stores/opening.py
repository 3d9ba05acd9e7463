"""Opening a store with our names, once its size is known to be harmless."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from xtobias.io.readers.limits import MAX_EXPANSION, SMALL_CELLS, check_cells
from xtobias.io.readers.options import Options
from xtobias.io.readers.sources.source import Store


@contextmanager
def open_unread(store: Store, options: Options) -> Iterator[xr.Dataset]:
    """Yield a store's Dataset, unread and not yet in chunks. It reopens its file when it must."""
    # xarray loads every axis as it opens a store, so their lengths come first.
    with _open(store, create_default_indexes=False, decode_cf=False) as raw:
        for dim, size in raw.sizes.items():
            if size > SMALL_CELLS * 5:
                raise ValueError(
                    f"{store} has {size:,} steps along {dim!r}. Split it, or check it."
                )
    with _open(store, decode_timedelta=False) as dataset:
        named = {name: role for role, name in options.columns.items() if name not in (role, None)}
        if absent := [name for name in named if name not in {*dataset.variables, *dataset.dims}]:
            raise ValueError(
                f"{store} has no {absent}. Choose among {list(dataset.variables)[:20]}."
            )
        try:
            yield dataset.drop_vars(named.values(), errors="ignore").rename(named)
        except UnicodeDecodeError as error:  # text is only decoded once it is used
            raise _misencoded(store, error) from None


def _misencoded(store: Store, error: UnicodeDecodeError) -> ValueError:
    return ValueError(
        f"{store} declares its text to be {error.encoding}, but holds {error.object[:40]!r}. Save "
        "it again in UTF-8, or correct the variable's _Encoding attribute."
    )


def _open(store: Store, **options: Any) -> xr.Dataset:
    if store.is_zarr:
        options |= {
            "engine": "zarr",
            "consolidated": False if isinstance(store.location, Path) else None,
        }
    try:
        return xr.open_dataset(store.location, chunks=None, cache=False, **options)
    except UnicodeDecodeError as error:
        raise _misencoded(store, error) from None
    except (OSError, ValueError, IndexError, TypeError, KeyError) as error:
        cause = str(error).replace(str(store.location), store.label).partition("\n")[0][:200]
        raise ValueError(
            f"{store} cannot be opened ({cause}). Check that it is whole; netCDF-4 also needs pip "
            "install netCDF4."
        ) from None


def check_loadable(store: Store, series: int, times: int, cost: int) -> None:
    """Raise if a variable is too large to load, or far larger than its file could truly hold."""
    values = float("inf")
    if isinstance(path := store.location, Path):
        files = path.rglob("*") if store.is_zarr and series * times > SMALL_CELLS else [path]
        values = sum(file.stat().st_size for file in files) * MAX_EXPANSION / 8
    if series * times > max(SMALL_CELLS, values):
        raise ValueError(
            f"{store} spans {series:,} stations and {times:,} times, and expands over "
            f"{MAX_EXPANSION} times, as no real record does. Check it, or use xarray."
        )
    check_cells(store, series, times, cost=cost)
