"""Finding temperatures in a Dataset, whatever they are called."""

import re
from collections.abc import Hashable, Iterable, Mapping

import pandas as pd
import xarray as xr

from xtobias.stations.frames import from_frame, with_plain_arrays
from xtobias.stations.units import floats_in_celsius, unit_problem

_AT_2M = ("t2m", "2mtemperature", "2t", "var2t")
# Compared in lower case, without punctuation, and in this order.
SPELLINGS = {
    "tas": ("tas", *_AT_2M, "temperature", "airtemperature", "temp", "tair", "tmp", "ta", "t"),
    "tasmax": ("tasmax", "tmax", "tx", "maxtemp", "tempmax", "maxt", "mx2t", "t2mmax"),
    "tasmin": ("tasmin", "tmin", "tn", "mintemp", "tempmin", "mint", "mn2t", "t2mmin"),
    "tobs": ("tobs",),
    "tasmax_multiday": ("mdtx",),
    "tasmin_multiday": ("mdtn",),
    "lat": ("lat", "latitude"),
    "lon": ("lon", "longitude", "long"),
    "elevation": ("elevation", "elev", "elevm", "altitude", "alt"),
}
_STANDARD_NAMES = {
    "lat": {"latitude"},
    "lon": {"longitude"},
    "elevation": {"surface_altitude", "altitude", "height_above_mean_sea_level"},
}


def find(dataset: xr.Dataset, role: str) -> Hashable | None:
    """Return the variable that plays `role`: by our name, CF attributes, then other spellings."""
    if role in dataset.variables:
        return role
    described = [name for name, v in dataset.variables.items() if _describes(v.attrs, role)]
    # ERA5 gives the standard name to the air on its pressure levels, and none to that at 2 m.
    if role == "tas" and (at_2m := _spelt(dataset.variables, _AT_2M)) is not None:
        described = [name for name in described if dataset[name].ndim <= dataset[at_2m].ndim]
    if len(described) == 1:
        return described[0]
    return _spelt(described or dataset.variables, SPELLINGS[role])


def _spelt(names: Iterable[Hashable], spellings: tuple[str, ...]) -> Hashable | None:
    plain = {re.sub(r"[\W_]", "", str(name).lower()): name for name in names}
    return next((plain[spelling] for spelling in spellings if spelling in plain), None)


def _describes(attrs: Mapping[Hashable, object], role: str) -> bool:
    if role in _STANDARD_NAMES:
        axis_units = {"lat": "degrees_north", "lon": "degrees_east"}.get(role, object())
        return (
            attrs.get("standard_name") in _STANDARD_NAMES[role] or attrs.get("units") == axis_units
        )
    if attrs.get("standard_name") != "air_temperature":
        return False
    if attrs.get("units_metadata") == "temperature: difference":
        return False
    method = re.search(r"time:\s*(max|min)imum", str(attrs.get("cell_methods", "")))
    return role == "tas" + (method[1] if method else "")


def find_temperatures(
    dataset: xr.Dataset | pd.DataFrame,
    required: tuple[str, ...],
    optional: tuple[str, ...] = (),
    *,
    names: Mapping[str, Hashable] | None = None,
) -> xr.Dataset:
    """Return the temperatures that play the given roles, under our names and in °C.

    `names` maps a role to the user's variable. Every problem is reported in one error.
    """
    is_frame = isinstance(dataset, pd.DataFrame)
    if isinstance(dataset, pd.DataFrame):
        dataset = from_frame(dataset, list((names or {}).values()))
    if not isinstance(dataset, xr.Dataset):
        raise TypeError(
            f"Expected an xarray Dataset with {' and '.join(required)}, not a "
            f"{type(dataset).__name__}. A DataArray becomes one with .to_dataset(name=...)."
        )
    dataset, names = with_plain_arrays(dataset), names or {}
    if unknown := names.keys() - (SPELLINGS.keys() - _STANDARD_NAMES.keys()):
        raise ValueError(
            f"names= has the unknown keys {sorted(unknown)}. It maps our names for "
            "temperatures to yours, as in names={'tasmax': 'daily_high'}."
        )
    found, problems = {}, []
    for role in required + optional:
        name = names[role] if role in names else find(dataset, role)
        if name not in dataset.data_vars:
            if role in required or role in names:
                problems.append(
                    f"No variable {names.get(role, role)!r} among {list(dataset.data_vars)}. "
                    f"Rename yours, or pass names={{{role!r}: 'your_name'}}."
                )
        elif is_frame and "units" not in dataset[name].attrs:
            problems.append(
                f"The column {name!r} has no units. Set them, as in df.attrs['units'] = 'degC' "
                "(or 'degF', or 'K')."
            )
        elif problem := unit_problem(dataset[name]):
            problems.append(problem)
        else:
            found[role] = _in_celsius(dataset[name].variable)
    if problems:
        raise ValueError("\n".join(problems))
    # Labels and positions may be data variables, and must travel with the temperatures.
    positions = [find(dataset, role) for role in _STANDARD_NAMES]
    labels = [name for name in (*positions, "station") if name in dataset.data_vars]
    coords = dataset.set_coords(labels).coords
    return xr.Dataset(found, coords, dataset.attrs)


def _in_celsius(variable: xr.Variable) -> xr.Variable:
    data = floats_in_celsius(variable.data, variable.attrs["units"])
    return xr.Variable(variable.dims, data, {"units": "degC"})
