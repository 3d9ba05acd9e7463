"""Turning a Dataset into numbers, text and JSON, and back. No encoding is inherited."""

import json
import re
from collections.abc import Hashable, Mapping, Set
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr
from xarray.coders import CFDatetimeCoder, CFTimedeltaCoder

# The type in memory of a variable that is stored as another.
DTYPE = "xtobias_dtype"

_TIME_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_SINCE = re.compile(r"(days|hours|minutes|\w*seconds) since")
_PACKING = {"_FillValue", "missing_value", "scale_factor", "add_offset"}
# CF wants these in the type of their variable.
_TYPED_ATTRS = {"flag_masks", "flag_values", "valid_min", "valid_max", "valid_range"}


def check_storable(dataset: xr.Dataset) -> None:
    """Raise if a Dataset has a name or a structure that Zarr cannot hold."""
    for name in (*dataset.variables, *dataset.dims):
        if not isinstance(name, str) or not re.fullmatch(r"[^./\\][^/\\]*", name):
            raise ValueError(
                f"{name!r} cannot be a name in a Zarr store. Rename it to text without a slash or "
                "a leading dot."
            )
    for name, variable in dataset.variables.items():
        if isinstance(dataset.indexes.get(name), pd.MultiIndex):
            raise ValueError(f"{name!r} is in a MultiIndex. Undo that with .reset_index({name!r}).")
        if isinstance(variable.dtype, pd.DatetimeTZDtype):
            raise ValueError(
                f"{name!r} has a time zone, which a store cannot hold. Convert it to UTC: "
                f"ds[{name!r}] = ds.indexes[{name!r}].tz_convert(None)."
            )


def encode(dataset: xr.Dataset, stored: xr.Dataset | None = None) -> xr.Dataset:
    """Return the arrays and attributes to store, with times as fine as those already `stored`."""
    if any(_PACKING & variable.attrs.keys() for variable in dataset.variables.values()):
        dataset = xr.decode_cf(dataset, decode_times=False, decode_timedelta=False)
    parents = {v.attrs["bounds"]: name for name, v in dataset.coords.items() if "bounds" in v.attrs}
    earlier = {} if stored is None else stored.variables
    units = {name: variable.attrs.get("units", "") for name, variable in earlier.items()}
    sources = dict(dataset.variables)
    for name, parent in parents.items():
        if sources[parent].dtype.kind in "mMO":
            # Times and their bounds must share a unit that is fine enough for both.
            sources[name] = sources[name].compute()
            both = np.concatenate([sources[key].to_numpy().ravel() for key in (name, parent)])
            _, shared = _encode_values(name, xr.Variable("both", both), units.get(parent, ""))
            units[name] = units[parent] = shared.get("units", "")
    variables = {}
    for name, variable in sources.items():
        data, described = _encode_values(name, variable, str(units.get(name)))
        attrs = {k: v for k, v in variable.attrs.items() if k not in (DTYPE, "coordinates")}
        variables[name] = xr.Variable(variable.dims, data, _as_json(attrs | described, repr(name)))
    encoded = xr.Dataset(variables, attrs=_as_json(dataset.attrs, "the dataset"))
    _name_coordinates(encoded, dataset.coords.keys() - dataset.dims, parents.keys())
    return encoded


def decode(dataset: xr.Dataset, token: str) -> xr.Dataset:
    """Restore a store that xarray opened raw, with dask arrays that are named after `token`."""
    variables = {}
    for name, encoded in dataset.variables.items():
        variable = _decode_values(name, encoded.to_base_variable().copy(deep=False))
        # xarray would repeat this in an export, even after one of those it lists has gone.
        variable.encoding.pop("coordinates", None)
        if name in dataset.coords:
            variable.encoding["_FillValue"] = None
        chunks = variable.encoding.get("preferred_chunks")
        if chunks and (name in dataset.data_vars or variable.ndim > 1):
            alone = xr.Dataset({"values": variable})
            variable.data = alone.chunk(chunks, f"{name}-", token)["values"].data
        else:
            variable.load()
        variables[name] = _narrow(variable)
    coords = {name: variables.pop(name) for name in dataset.coords}
    return xr.Dataset(variables, coords, dataset.attrs)


def _name_coordinates(encoded: xr.Dataset, auxiliary: Set[Hashable], bounds: Set[Hashable]) -> None:
    """List auxiliary coordinates on the variables that they locate, or else on the dataset."""
    unclaimed = set(auxiliary)
    for name in encoded.data_vars.keys() - auxiliary - bounds:
        variable = encoded.variables[name]
        if own := {c for c in auxiliary if set(encoded.variables[c].dims) <= set(variable.dims)}:
            variable.attrs["coordinates"] = " ".join(sorted(map(str, own)))
            unclaimed -= own
    if unclaimed:
        encoded.attrs["coordinates"] = " ".join(sorted(map(str, unclaimed)))


def _encode_values(name: Hashable, variable: xr.Variable, units: str) -> tuple[Any, dict[str, str]]:
    # Only values of a fixed size can be saved in blocks.
    is_lazy = variable.chunks is not None and variable.dtype.kind in "biufcmM"
    data = variable.data if is_lazy else variable.to_numpy()
    kind = data.dtype.kind
    if kind in "iu" and data.itemsize < 8 and _TYPED_ATTRS & variable.attrs.keys():
        # JSON's integers are read as int64. Matching them keeps any reader's export valid CF.
        return data.astype(np.int64), {DTYPE: str(data.dtype)}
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
        try:
            text = np.strings.decode(data) if kind == "S" else data
        except UnicodeDecodeError:  # a guess would not come back as the same bytes
            raise ValueError(
                f"{name!r} holds bytes that are not UTF-8. Turn them into text, as with "
                ".str.decode('latin-1'), or drop it."
            ) from None
        return np.asarray(text, object), {DTYPE: {"S": "bytes", "U": "str"}.get(kind, "object")}
    raise TypeError(
        f"{name!r} holds {sorted({type(value).__name__ for value in data.flat})}, but a variable "
        "must be all numbers, all dates or all text. Use .fillna('') or .astype(str), or drop it."
    )


def _encode_times(data: Any, units: str, attrs: dict[str, str]) -> tuple[Any, dict[str, str]]:
    """Count from 1970 in the coarsest unit that is exact and no coarser than `units`."""
    kind = data.dtype.kind
    codes = list(_TIME_UNITS)
    first = next((i for i, c in enumerate(codes) if units.startswith(_TIME_UNITS[c])), 0)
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


def _decode_values(name: Hashable, variable: xr.Variable) -> xr.Variable:
    """Restore text and times."""
    dtype = variable.attrs.get(DTYPE)
    if dtype is None:
        # A copy that xarray saved has our global attributes, but times in its own encoding.
        is_date = "calendar" in variable.attrs and _SINCE.match(str(variable.attrs.get("units")))
        return CFDatetimeCoder().decode(variable, name) if is_date else variable
    if "int" in dtype:
        return variable
    del variable.attrs[DTYPE]
    if dtype in ("bytes", "str", "object"):
        text = np.asarray(variable.to_numpy(), object)
        text = np.strings.encode(text.astype(str)) if dtype == "bytes" else text.astype(dtype)
        return xr.Variable(variable.dims, text, variable.attrs)
    if dtype == "cftime":
        return CFDatetimeCoder(use_cftime=True).decode(variable, name)
    unit: Any = np.datetime_data(dtype)[0]
    if np.dtype(dtype).kind == "m":
        return CFTimedeltaCoder(time_unit=unit, decode_via_units=True).decode(variable, name)
    return CFDatetimeCoder(use_cftime=False, time_unit=unit).decode(variable, name)


def _narrow(variable: xr.Variable) -> xr.Variable:
    """Restore the type of widened integers, and of the attributes that must share it."""
    if dtype := variable.attrs.pop(DTYPE, None):
        variable = variable.astype(dtype)
    for key in _TYPED_ATTRS & variable.attrs.keys():
        values = np.asarray(variable.attrs[key])
        if values.dtype.kind in "iuf" and np.array_equal(values, values.astype(variable.dtype)):
            variable.attrs[key] = values.astype(variable.dtype)[()]
    return variable
