"""Opening a store."""

from typing import Any

import xarray as xr

from xtobias._version import __version__
from xtobias.io.store.backends import is_versioned
from xtobias.io.store.conventions import remove_conventions
from xtobias.io.store.encoding import decode
from xtobias.io.store.folder import Folder
from xtobias.io.store.layout import FORMAT_VERSION
from xtobias.io.store.transaction import WORKSPACE, find_whole, root_attrs


def open_store(
    store: Any, *, cf: bool = False, storage_options: dict[str, Any] | None = None
) -> xr.Dataset:
    """Open a store that :meth:`Dataset.tobias.to_zarr` wrote.

    Parameters
    ----------
    store : path, URL, fsspec mapper or Zarr store
        Where the store is.
    cf : bool, default False
        Keep the CF form of the store, with time bounds and the labels in ``station_id``.
        Use this for an export to netCDF.
    storage_options : dict, optional
        Passed to fsspec, if `store` is a URL.

    Returns
    -------
    xarray.Dataset
        What was written, with the same labels, types and calendar. Labels, text and positions
        are read at once, and all else is lazy. If an overwrite or an append has not finished,
        this is the store as it was before.

    Raises
    ------
    FileNotFoundError
        If there is no store.
    ValueError
        If the store is unfinished, is of a newer format, or was not written by xtobias.

    Examples
    --------
    >>> corrected = xtobias.open_store("corrected.zarr")  # doctest: +SKIP
    """
    folder = find_readable(Folder.of(store, storage_options, read_only=True))
    encoded = open_encoded(folder)
    # Resuming relies on dask's names. xarray's come from the path as typed and the date of the top
    # folder, which can differ for the same data and agree for different data.
    dataset = decode(encoded, token=f"{folder}-{encoded.attrs.get('xtobias_write_id')}")
    return dataset if cf else remove_conventions(dataset)


def find_readable(root: Folder) -> Folder:
    """Return the folder of a finished store in a format that this release knows, or raise."""
    folder = find_whole(root)
    if folder is None and WORKSPACE in root.names():
        raise ValueError(
            f"The store {root} is unfinished: its write has stopped, or is still running. To "
            "finish it, repeat the call to to_zarr with resume=True (or the command with --resume)."
        )
    if folder is None:
        raise FileNotFoundError(f"There is no Zarr store at {root}. Check the path.")
    attrs = root_attrs(folder)
    version = attrs.get("xtobias_format_version")
    if not isinstance(version, int):
        raise ValueError(f"{root} was not written by xtobias. Open it with xarray.open_zarr.")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{root} has the store format {version}, and xtobias {__version__} reads formats up "
            f"to {FORMAT_VERSION}. Upgrade xtobias to read it."
        )
    return folder


def open_encoded(folder: Folder) -> xr.Dataset:
    """Open a store without dask, leaving its times as numbers."""
    raw: dict[str, Any] = {"chunks": None, "decode_times": False, "decode_timedelta": False}
    return xr.open_zarr(
        folder.path, consolidated=False if is_versioned(folder.path.store) else None, **raw
    )
