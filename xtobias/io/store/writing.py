"""Writing a store: deciding what may be done, and setting the write up."""

import hashlib
import json
from datetime import UTC, datetime
from typing import Any
from uuid import uuid4

import dask
import numpy as np
import xarray as xr
from dask.delayed import Delayed

from xtobias._version import __version__
from xtobias.blocks import check_dask
from xtobias.io.store import layout
from xtobias.io.store.appending import plan_append
from xtobias.io.store.conventions import add_conventions, date_dims
from xtobias.io.store.encoding import check_storable, encode
from xtobias.io.store.folder import Folder
from xtobias.io.store.options import changed_options
from xtobias.io.store.reading import find_readable
from xtobias.io.store.staging import Destination, delay_write
from xtobias.io.store.transaction import (
    WORKSPACE,
    Journal,
    Mode,
    Transaction,
    find_unfinished,
    find_whole,
    root_attrs,
)


def to_zarr(
    dataset: xr.Dataset,
    store: Any,
    *,
    overwrite: bool,
    resume: bool,
    append: bool,
    compute: bool,
    zarr_format: int,
    storage_options: dict[str, Any] | None,
) -> Delayed | None:
    """Write a Dataset, as :meth:`Dataset.tobias.to_zarr` describes."""
    if zarr_format not in (2, 3):
        raise ValueError(f"zarr_format={zarr_format!r} is unknown. Use 3, or 2 for older readers.")
    if overwrite and append:
        raise ValueError("overwrite=True replaces a store and append=True extends it. Choose one.")
    check_storable(dataset)
    if dask.is_dask_collection(dataset):
        check_dask()
    root = Folder.of(store, storage_options, read_only=False)
    asked: Mode = "overwrite" if overwrite else "append" if append else "create"
    write = _prepare(dataset, root, asked, resume, zarr_format)
    if not compute:
        return write
    is_local = root.is_private or not dask.is_dask_collection(dataset)
    write.compute(scheduler="threads" if is_local else None)
    return None


def _prepare(
    dataset: xr.Dataset, root: Folder, asked: Mode, resume: bool, zarr_format: int
) -> Delayed:
    """Check everything, then begin the write, store what is in memory, and delay the rest."""
    unfinished = find_unfinished(root)
    fingerprint = _fingerprint(dataset)
    options = dataset.attrs.get("xtobias_options", "{}")
    if resume and unfinished:
        _check_same_write(root, unfinished, asked, fingerprint, options)
        mode = unfinished.mode
    elif resume and _already_holds(root, fingerprint):
        return dask.delayed((root / WORKSPACE).remove, pure=False)()
    else:
        mode = _choose_mode(root, asked, resume)

    if mode == "append":
        plan = plan_append(dataset, find_readable(root))
    else:
        plan = _plan_new(dataset, zarr_format)
    journal = Journal(uuid4().hex, mode, fingerprint, options, list(plan.arrays))
    documents = layout.render_documents(plan.arrays, _stamp(plan, journal), plan.zarr_format)

    transaction = Transaction.begin(root, journal, keep_blocks=resume and bool(unfinished))
    lazy, destinations = {}, {}
    for name, variable in plan.variables.items():
        array = layout.array_at(transaction.target / name, plan.arrays[name])
        origin = tuple(np.subtract(array.shape, variable.shape).tolist())
        destination = Destination(array, origin)
        if name in plan.blanks:
            array[tuple(slice(start or None) for start in origin)] = plan.blanks[name]
        if variable.chunks is None:
            destination.write(tuple(slice(0, n) for n in variable.shape), variable.to_numpy())
        else:
            lazy[name], destinations[name] = variable.data, destination
    return delay_write(lazy, destinations, transaction, documents)


def _plan_new(dataset: xr.Dataset, zarr_format: int) -> layout.Plan:
    encoded, growing = encode(add_conventions(dataset)), date_dims(dataset)
    variables = {str(name): variable for name, variable in encoded.variables.items()}
    arrays = {
        name: layout.describe_array(name, variable, growing, zarr_format)
        for name, variable in variables.items()
    }
    attrs = {"xtobias_version": __version__} | encoded.attrs
    return layout.Plan(variables, arrays, attrs, zarr_format)


def _choose_mode(root: Folder, asked: Mode, resume: bool) -> Mode:
    """Return how a new write must go, or raise if it could harm what is there."""
    if asked == "append":
        find_readable(root)
    if find_whole(root):
        if not root.path.store.supports_deletes:
            raise FileExistsError(f"{root} holds a store and can be written once. Name a new one.")
        if asked == "create":
            why = ", made from other inputs or options" if resume else ""
            raise FileExistsError(
                f"There is already a store at {root}{why}. Pass overwrite=True to replace it, or "
                "append=True to add later dates."
            )
        return asked
    if find_unfinished(root):
        if asked == "create":
            raise FileExistsError(
                f"There is an unfinished store at {root}. Pass resume=True to finish it, or "
                "overwrite=True to start again."
            )
    elif others := sorted(root.names() - {WORKSPACE}):
        raise FileExistsError(
            f"{root} holds {others[:3]} and is not a Zarr group, so it is never overwritten. "
            "Name a new or empty folder."
        )
    return "create"


def _already_holds(root: Folder, fingerprint: str) -> bool:
    return find_whole(root) is root and root_attrs(root).get("xtobias_fingerprint") == fingerprint


def _check_same_write(
    root: Folder, unfinished: Journal, asked: Mode, fingerprint: str, options: str
) -> None:
    if {asked, unfinished.mode} == {"overwrite", "append"}:
        raise ValueError(
            f"The unfinished write to {root} had {unfinished.mode}=True, not {asked}=True. "
            "Repeat it exactly, or start again without resume=True."
        )
    if unfinished.fingerprint != fingerprint:
        changes = changed_options(unfinished.options, options)
        cause = f"other options: {changes}" if changes else "other inputs, chunks or software"
        raise ValueError(
            f"The unfinished write to {root} had {cause}. Repeat it exactly, or start again "
            "without resume=True and with overwrite=True (or append=True, if it was an append)."
        )


def _fingerprint(dataset: xr.Dataset) -> str:
    """Identify a Dataset by its values, or by dask's names for them, alike in every process."""
    digest = hashlib.sha256(f"{__version__} {dataset.attrs.get('xtobias_options')}".encode())
    for name, variable in sorted(dataset.variables.items(), key=lambda item: str(item[0])):
        digest.update(json.dumps([name, variable.dims, variable.shape], default=str).encode())
        if variable.chunks is not None:
            digest.update(f"{variable.data.name} {variable.chunks}".encode())
        elif (values := variable.to_numpy()).dtype.kind in "OT":
            digest.update(repr(values.tolist()).encode())
        else:
            digest.update(values.dtype.str.encode())
            digest.update(np.ascontiguousarray(values).reshape(-1).view(np.uint8).data)
    return digest.hexdigest()[:32]


def _stamp(plan: layout.Plan, journal: Journal) -> dict[str, Any]:
    """Add a write to the global attributes."""
    verb = "appended to" if journal.mode == "append" else "written"
    line = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}: {verb} by xtobias {__version__}{plan.remark}"
    return plan.attrs | {
        "history": f"{plan.attrs.get('history', '')}\n{line}".lstrip(),
        "xtobias_format_version": layout.FORMAT_VERSION,
        "xtobias_fingerprint": journal.fingerprint,
        "xtobias_write_id": journal.write_id,
    }
