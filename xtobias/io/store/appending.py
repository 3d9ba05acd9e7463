"""Checking that new dates continue a store."""

import json
from collections.abc import Collection, Hashable

import numpy as np
import xarray as xr

from xtobias.errors import warn

_MEANING = ("units", "calendar", "flag_meanings")


def check_continues(new: xr.Dataset, stored: xr.Dataset, growing: Collection[Hashable]) -> None:
    """Raise unless the encoded Dataset `new` differs from `stored` only by having later dates."""
    if not growing or not all(new.sizes[dim] for dim in growing):
        raise ValueError(
            "There are no dates to append. Check the selection, or use overwrite=True."
        )
    if problems := _differences(new, stored, growing):
        raise ValueError(
            "The new data do not continue the store:\n- "
            + "\n- ".join(problems)
            + "\nMake them match xtobias.open_store(store), or write them to a store of their own."
        )
    for dim in growing:
        _check_later(dim, new, stored)


def changed_options(before: str, now: str) -> str:
    """Say which options differ between two values of the attribute ``xtobias_options``."""
    old, new = json.loads(before), json.loads(now)
    return ", ".join(
        f"{key} was {old.get(key)!r:.60} and is now {new.get(key)!r:.60}"
        for key in sorted(old.keys() | new.keys())
        if json.dumps(old.get(key)) != json.dumps(new.get(key))
    )


def _differences(new: xr.Dataset, stored: xr.Dataset, growing: Collection[Hashable]) -> list[str]:
    problems = []
    options = (dataset.attrs.get("xtobias_options", "{}") for dataset in (stored, new))
    if changes := changed_options(*options):
        problems.append(f"the options differ: {changes}")
    if unshared := new.variables.keys() ^ stored.variables.keys():
        problems.append(f"only one of them has {sorted(map(str, unshared))}")
    for name in filter(stored.variables.__contains__, new.variables):
        now, before = new.variables[name], stored.variables[name]
        forms = [_form(variable, growing) for variable in (before, now)]
        if forms[0] != forms[1]:
            problems.append(f"{name!r} was {forms[0]} and is now {forms[1]}")
        elif not set(now.dims) & set(growing) and not now.equals(before):
            problems.append(f"{name!r} has other values, or another order")
    return problems


def _form(variable: xr.Variable, growing: Collection[Hashable]) -> str:
    dims = [str(dim) if dim in growing else f"{dim}: {n}" for dim, n in variable.sizes.items()]
    meaning = "".join(f", {variable.attrs[key]}" for key in _MEANING if key in variable.attrs)
    dtype = "text" if variable.dtype.kind in "OTU" else variable.dtype
    return f"{dtype}({', '.join(dims)}){meaning}"


def _check_later(dim: Hashable, new: xr.Dataset, stored: xr.Dataset) -> None:
    times = np.concatenate([stored[dim][-1:], new[dim]])
    if np.any(times[1:] <= times[:-1]):
        raise ValueError(
            f"The new values of {dim!r} must rise, starting after the last in the store. Select "
            f"them: ds.isel({dim}=ds.{dim} > xtobias.open_store(store).{dim}.values[-1])."
        )
    bounds = new[dim].attrs.get("bounds")
    if bounds and stored.sizes[dim] and new[bounds].values[0, 0] > stored[bounds][-1, 1].values:
        warn(
            f"There is a gap in {dim!r} between the store and the new dates. xclim needs none: "
            f"after opening the store, fill it with .resample({dim}=...).asfreq()."
        )
