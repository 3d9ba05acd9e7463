"""Continuing a store with later dates, which may bring variables and flags that it lacks."""

import json
from collections.abc import Collection, Hashable

import numpy as np
import xarray as xr
import zarr

from xtobias.errors import warn
from xtobias.io.store import layout
from xtobias.io.store.conventions import add_conventions, date_dims
from xtobias.io.store.encoding import DTYPE, encode
from xtobias.io.store.folder import Folder
from xtobias.io.store.options import added_options, changed_options
from xtobias.io.store.reading import open_encoded

# The first date of a variable that an append brought. Before it, the variable is missing.
_SINCE = "xtobias_since"
_MEANING = ("units", "calendar", "flag_meanings")
_FLAGS = ("flag_masks", "flag_meanings", DTYPE)
_LINKS = ("coordinates", "ancillary_variables")


def plan_append(dataset: xr.Dataset, source: Folder) -> layout.Plan:
    """Return the write that adds a Dataset to a store, or raise if it does not continue it."""
    stored, growing = open_encoded(source), date_dims(dataset)
    if not growing or not all(dataset.sizes[dim] for dim in growing):
        raise ValueError(
            "There are no dates to append. Check the selection, or use overwrite=True."
        )
    prepared = _with_room_for_gaps(add_conventions(dataset, stored), stored, growing)
    encoded = encode(prepared, stored)
    _check_continues(encoded, stored, growing)

    group = zarr.open_group(source.path, mode="r")
    zarr_format, before = group.metadata.zarr_format, dict(group.arrays())
    arrays, writes, blanks = {}, {}, {}
    for key, variable in encoded.variables.items():
        name, is_dated = str(key), bool(set(variable.dims) & set(growing))
        shape = tuple(
            n + (stored.sizes[d] if d in growing else 0) for d, n in variable.sizes.items()
        )
        if name in before:
            metadata = before[name].metadata
            attrs = metadata.attributes | _renewed(variable, metadata.attributes)
            arrays[name] = metadata.update_shape(shape).update_attributes(attrs)
        else:
            described = layout.describe_array(name, variable, growing, zarr_format)
            arrays[name] = described.update_shape(shape)
            if is_dated and variable.dtype.kind not in "fc":
                blanks[name] = _blank(variable)
        if is_dated or name not in before:
            writes[name] = variable
    attrs = dict(group.attrs) | {k: v for k, v in encoded.attrs.items() if k == "coordinates"}
    remark = f", adding {', '.join(added)}" if (added := sorted(arrays.keys() - before)) else ""
    if options := added_options(_options(stored), _options(encoded)):
        attrs["xtobias_options"] = json.dumps(
            json.loads(_options(stored)) | options, sort_keys=True
        )
        remark += f", with the new options {json.dumps(options)}"
        if used := {key: value for key, value in options.items() if value}:
            warn(
                f"The dates in the store were made without the options {used}. Its history says "
                "so; to treat all dates alike, compute them again and pass overwrite=True."
            )
    return layout.Plan(writes, arrays, attrs, zarr_format, blanks, remark)


def _options(dataset: xr.Dataset) -> str:
    return dataset.attrs.get("xtobias_options", "{}")


def _with_room_for_gaps(
    new: xr.Dataset, stored: xr.Dataset, growing: Collection[Hashable]
) -> xr.Dataset:
    """Mark the variables that the store's first dates lack, and let their counts hold NaN."""
    for name, variable in dict(new.variables).items():
        dated = [dim for dim in variable.dims if dim in growing]
        if dated and (name not in stored.variables or _SINCE in stored.variables[name].attrs):
            if variable.dtype.kind in "biu" and "flag_masks" not in variable.attrs:
                variable = variable.astype(np.promote_types(variable.dtype, np.float32))
                new = new.assign({name: variable})
            new.variables[name].attrs[_SINCE] = new.indexes[dated[0]][0].isoformat()
    return new


def _blank(variable: xr.Variable) -> object:
    """Return what stands for a missing text, time or set of flags."""
    if variable.dtype == object:
        return ""
    return 0 if "flag_masks" in variable.attrs else np.iinfo(np.int64).min


def _renewed(variable: xr.Variable, stored: dict) -> dict:
    """Return the attributes that must also describe the new flags and the new variables."""
    keys = _LINKS + (_FLAGS if _has_more_flags(variable.attrs, stored) else ())
    return {key: variable.attrs[key] for key in keys if key in variable.attrs}


def _has_more_flags(now: dict, before: dict) -> bool:
    """Whether each stored bit means what it did, and there are further bits."""
    old, new = (
        set(
            zip(np.ravel(a.get("flag_masks", [])), a.get("flag_meanings", "").split(), strict=False)
        )
        for a in (before, now)
    )
    return bool(old) and old < new


def _check_continues(new: xr.Dataset, stored: xr.Dataset, growing: Collection[Hashable]) -> None:
    if problems := _differences(new, stored, growing):
        raise ValueError(
            "The new data do not continue the store:\n- "
            + "\n- ".join(problems)
            + "\nMake them match xtobias.open_store(store), or write them to a store of their own."
        )
    for dim in growing:
        _check_later(dim, new, stored)


def _differences(new: xr.Dataset, stored: xr.Dataset, growing: Collection[Hashable]) -> list[str]:
    problems = []
    if changes := changed_options(_options(stored), _options(new)):
        problems.append(f"the options differ: {changes}")
    lacking = stored.variables.keys() - new.variables.keys()
    if unshared := lacking | (set(growing) - stored.variables.keys()):
        problems.append(f"only one of them has {sorted(map(str, unshared))}")
    for name in filter(stored.variables.__contains__, new.variables):
        now, before = new.variables[name], stored.variables[name]
        meaning = _MEANING[:-1] if _has_more_flags(now.attrs, before.attrs) else _MEANING
        forms = [_form(variable, growing, meaning) for variable in (before, now)]
        if forms[0] != forms[1]:
            problems.append(f"{name!r} was {forms[0]} and is now {forms[1]}")
        elif not set(now.dims) & set(growing) and not now.equals(before):
            problems.append(f"{name!r} has other values, or another order")
    return problems


def _form(variable: xr.Variable, growing: Collection[Hashable], keys: Collection[str]) -> str:
    dims = [str(dim) if dim in growing else f"{dim}: {n}" for dim, n in variable.sizes.items()]
    meaning = "".join(f", {variable.attrs[key]}" for key in keys if key in variable.attrs)
    dtype = "text" if variable.dtype.kind in "OTU" else variable.dtype
    return f"{dtype}({', '.join(dims)}){meaning}"


def _check_later(dim: Hashable, new: xr.Dataset, stored: xr.Dataset) -> None:
    times = np.concatenate([stored[dim][-1:], new[dim]])
    if np.any(times[1:] <= times[:-1]):
        raise ValueError(
            f"The new values of {dim!r} must rise, starting after the last in the store. Select "
            f"them: ds.isel({dim}=ds.{dim} > xtobias.open_store(store).{dim}.values[-1]). Means "
            "cannot be completed later, so end each write where a period ends."
        )
    bounds = new[dim].attrs.get("bounds")
    if bounds and stored.sizes[dim] and new[bounds].values[0, 0] > stored[bounds][-1, 1].values:
        warn(
            f"There is a gap in {dim!r} between the store and the new dates. xclim needs none: "
            f"after opening the store, fill it with .resample({dim}=...).asfreq()."
        )
