"""Turning a Dataset into numbers, text and JSON, and back. No encoding is inherited."""

import json
from collections.abc import Hashable, Mapping
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr
from xarray.coders import CFDatetimeCoder, CFTimedeltaCoder

# The type in memory of a variable that is stored as another.
DTYPE = "xtobias_dtype"

_TIME_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_PACKING = {"_FillValue", "missing_value", "scale_factor", "add_offset"}
# CF wants these in the type of their variable, which JSON forgets.
_TYPED_ATTRS = {"flag_masks", "flag_values", "valid_min", "valid_max", "valid_range"}


def encode(dataset: xr.Dataset, stored: xr.Dataset | None = None) -> xr.Dataset:
    """Return the arrays and attributes to store, with times as fine as those already `stored`."""
    if any(_PACKING & variable.attrs.keys() for variable in dataset.variables.values()):
        dataset = xr.decode_cf(dataset, decode_times=False, decode_timedelta=False)
    bounded = {v.attrs["bounds"]: name for name, v in dataset.coords.items() if "bounds" in v.attrs}
    auxiliary = sorted(map(str, dataset.coords.keys() - dataset.dims))
    variables: dict[Hashable, xr.Variable] = {}
    for name, variable in dataset.variables.items():
        _check(name, variable)
        # Text has no fixed size to save in blocks, and bounds must share their parent's units.
        must_load = variable.dtype.kind not in "biufcmM" or name in bounded
        data = variable.to_numpy() if must_load or variable.chunks is None else variable.data
        parent = bounded.get(name, name)
        like = variables.get(parent, None if stored is None else stored.variables.get(parent))
        data, attrs = _encode_values(name, data, "" if like is None else like.attrs.get("units"))
        attrs = {k: v for k, v in variable.attrs.items() if k not in (DTYPE, "coordinates")} | attrs
        if name in dataset.data_vars and name not in bounded:
            located = [c for c in auxiliary if set(dataset.variables[c].dims) <= set(variable.dims)]
            attrs |= {"coordinates": " ".join(located)} if located else {}
        variables[name] = xr.Variable(variable.dims, data, _as_json(attrs, repr(name)))
    claimed = " ".join(v.attrs.get("coordinates", "") for v in variables.values()).split()
    attrs = _as_json(dataset.attrs, "the dataset")
    if unclaimed := [name for name in auxiliary if name not in claimed]:
        attrs["coordinates"] = " ".join(unclaimed)
    return xr.Dataset(variables, attrs=attrs)


def decode(dataset: xr.Dataset) -> xr.Dataset:
    """Restore the types of a store that xarray has opened without decoding its times."""
    variables = {name: _decode_variable(name, v) for name, v in dataset.variables.items()}
    coords = {name: variables.pop(name) for name in dataset.coords}
    for coord in coords.values():
        coord.encoding["_FillValue"] = None
    return xr.Dataset(variables, coords, dataset.attrs)


def _check(name: Hashable, variable: xr.Variable) -> None:
    for word in (name, *variable.dims):
        if not isinstance(word, str) or not word or word[0] == "." or set(word) & set("/\\"):
            raise ValueError(
                f"{word!r} cannot be a name in a Zarr store. Rename it to text without a slash or "
                "a leading dot."
            )
    if np.isnan(variable.shape).any():
        raise ValueError(f"{name!r} has chunks of unknown size. Call .compute_chunk_sizes() on it.")
    if isinstance(variable, xr.IndexVariable) and variable.level_names:
        raise ValueError(f"{name!r} is a MultiIndex. Store ds.reset_index({name!r}) instead.")


def _encode_values(name: Hashable, data: Any, units: object) -> tuple[Any, dict[str, str]]:
    kind = data.dtype.kind
    if kind in "biufc":
        return data, {}
    if kind in "mM":
        return _encode_times(data, units, {DTYPE: str(data.dtype)})
    if kind == "O" and data.size and all(isinstance(v, cftime.datetime) for v in data.flat):
        calendar = data.flat[0].calendar
        counts = np.asarray(cftime.date2num(data, "microseconds since 1970-01-01", calendar))
        attrs = {DTYPE: "cftime", "calendar": calendar}
        return _encode_times(counts.astype("datetime64[us]"), units, attrs)
    if kind in "SUT" or pd.api.types.infer_dtype(data.ravel(), skipna=False) in ("string", "empty"):
        text = np.strings.decode(data) if kind == "S" else data
        return np.asarray(text, object), {DTYPE: {"S": "bytes", "U": "str"}.get(kind, "object")}
    raise TypeError(
        f"{name!r} holds {sorted({type(value).__name__ for value in data.flat})}, but a variable "
        "must be all numbers, all dates or all text. Use .fillna('') or .astype(str), or drop it."
    )


def _encode_times(data: Any, units: object, attrs: dict[str, str]) -> tuple[Any, dict[str, str]]:
    """Count from 1970 in the coarsest unit that is exact and no coarser than `units`."""
    kind = data.dtype.kind
    codes = list(_TIME_UNITS)
    first = next((i for i, c in enumerate(codes) if str(units).startswith(_TIME_UNITS[c])), 0)
    for code in codes[first:]:
        rounded = data.astype(f"{kind}8[{code}]")
        if np.can_cast(data.dtype, rounded.dtype) or (
            isinstance(data, np.ndarray) and np.array_equal(rounded, data, equal_nan=True)
        ):
            break
    if kind == "m":
        return rounded.astype(np.int64), attrs | {"units": _TIME_UNITS[code]}
    attrs = {"calendar": "proleptic_gregorian"} | attrs
    return rounded.astype(np.int64), attrs | {"units": f"{_TIME_UNITS[code]} since 1970-01-01"}


def _as_json(attrs: Mapping[Any, Any], owner: str) -> dict[str, Any]:
    plain: dict[str, Any] = {}
    for key, value in attrs.items():
        try:
            plain |= json.loads(json.dumps({key: value}, default=lambda array: array.tolist()))
        except (AttributeError, TypeError) as error:
            raise TypeError(
                f"The attribute {key!r} of {owner} is {value!r}, which JSON cannot hold. "
                "Convert it with str(), or remove it."
            ) from error
    return plain


def _decode_variable(name: Hashable, variable: xr.Variable) -> xr.Variable:
    variable = variable.to_base_variable().copy(deep=False)
    for key in _TYPED_ATTRS & variable.attrs.keys():
        typed = np.asarray(variable.attrs[key])
        if typed.dtype.kind in "iuf" and np.array_equal(typed, typed.astype(variable.dtype)):
            variable.attrs[key] = typed.astype(variable.dtype)[()]
    dtype = variable.attrs.pop(DTYPE, None)
    if dtype is None:
        return variable
    if dtype in ("bytes", "str", "object"):
        text = np.asarray(variable.to_numpy(), object)
        text = np.strings.encode(text.astype(str)) if dtype == "bytes" else text.astype(dtype)
        return xr.Variable(variable.dims, text, variable.attrs)
    if dtype == "cftime":
        return CFDatetimeCoder(use_cftime=True).decode(variable.compute(), name)
    unit: Any = np.datetime_data(dtype)[0]
    if np.dtype(dtype).kind == "m":
        return CFTimedeltaCoder(time_unit=unit, decode_via_units=True).decode(variable, name)
    return CFDatetimeCoder(use_cftime=False, time_unit=unit).decode(variable, name)
