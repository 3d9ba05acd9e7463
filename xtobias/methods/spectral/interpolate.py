"""Ensembles of temperature at unobserved sites or on a grid."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xtobias import blocks
from xtobias.errors import warn
from xtobias.methods.spectral import model as spectral_model
from xtobias.methods.spectral.fit import fit_spectral
from xtobias.methods.spectral.positions import check_sites, check_sun
from xtobias.methods.spectral.record import SubhourlyRecord
from xtobias.numerics.common.arrays import Bools, Floats
from xtobias.numerics.spectral.axis import Axis
from xtobias.numerics.spectral.decomposition import decompose
from xtobias.numerics.spectral.places import CentredPositions
from xtobias.numerics.spectral.process import Process
from xtobias.numerics.spectral.screening import ReportStatus
from xtobias.numerics.spectral.simulation import simulate
from xtobias.stations import cf
from xtobias.stations.arguments import check_count
from xtobias.stations.sites import Sites, with_station_axis
from xtobias.stations.variables import find

# With fewer, the t distribution of a site's mean has neither a mean nor a variance.
_LEAST_STATIONS = 3
# What one task holds: temperatures in its result, and complex kriging weights.
_BLOCK_VALUES, _BLOCK_WEIGHTS = 2**22, 2**23
_BLOCK_SITES, _BLOCK_DRAWS = 256, 25


@dataclass(frozen=True)
class _Targets:
    """The sites in a flat list, and how the result lays them out."""

    sites: Sites
    sizes: dict[Hashable, int]
    coords: dict[Hashable, Any]


def interpolate(
    dataset: xr.Dataset,
    sites: xr.Dataset | xr.DataArray,
    *,
    model: xr.Dataset | None,
    draws: int,
    seed: int,
    names: Mapping[str, Hashable] | None,
) -> xr.Dataset:
    """Do the work of `TobiasAccessor.interpolate`."""
    check_count("draws", draws)
    check_count("seed", seed, minimum=0)
    record = SubhourlyRecord(dataset, names, _LEAST_STATIONS)
    targets = _targets(sites)
    by_elevation = _use_elevation(record.sites, targets.sites)
    check_sites(record.sites, targets.sites)
    fitted_here = model is None
    if model is None:
        model = fit_spectral(dataset, names=names)
    arrays, centre = spectral_model.read(model, record)
    if not blocks.is_lazy(record.values):
        arrays = {name: np.asarray(array) for name, array in arrays.items()}
    axis = record.axis
    prepared = blocks.call(
        partial(_prepare, record.places(centre), axis, fitted_here),
        {"values": record.values, **arrays},
        {"state": (object, (1,)), "status": (np.uint8, (axis.count,))},
        name="decompose",
    )

    flat = targets.sites
    elevation = flat.elevation if by_elevation else np.full(len(flat), np.nan)
    places = CentredPositions(flat.lat, flat.lon, elevation, centre)
    tas = _ensemble(prepared["state"], places, targets, record, draws, seed)
    on_grid = len(targets.sizes) > 1
    order = ("realization", "time", ...) if on_grid else ("realization", ..., "time")
    about = cf.temperature_attrs("air temperature", "time: point", ancillary_variables="status")
    flags = cf.flag_attrs("use of the network's readings", ReportStatus, np.uint8)
    result = xr.Dataset(
        {
            "tas": ((*targets.sizes, "realization", "time"), tas, about),
            "status": ("time", prepared["status"], flags),
        },
        {
            "realization": cf.realizations(draws),
            "time": ("time", record.times, cf.COORDINATE_ATTRS["time"]),
            **targets.coords,
        },
        cf.provenance(
            "interpolate",
            "Air temperature simulated given a station network",
            draws=draws,
            seed=seed,
            elevation=by_elevation,
            model=model.attrs.get("xtobias_options"),
        ),
    )
    return result.transpose(*order)


def _prepare(
    stations: CentredPositions,
    axis: Axis,
    sun_checked: bool,
    *,
    values: Floats,
    front: Bools,
    harmonics: int,
    slow_scale: Floats,
    **parameters: Any,
) -> dict[str, Any]:
    parts = decompose(values, stations, axis, front, _LEAST_STATIONS)
    if not sun_checked:
        check_sun(parts, axis)
    # Without a dimension, dask would take the object out of its array.
    state = np.empty(1, object)
    state[0] = parts.with_cycles(int(harmonics), axis), Process(**parameters), slow_scale
    return {"state": state, "status": np.bitwise_or.reduce(parts.status)}


def _ensemble(
    state: Any,
    places: CentredPositions,
    targets: _Targets,
    record: SubhourlyRecord,
    draws: int,
    seed: int,
) -> Any:
    """Return the draws, shaped (*sites, draw, time), in blocks of sites and of draws."""
    axis = record.axis
    size = min(_BLOCK_VALUES // axis.size, _BLOCK_WEIGHTS // (axis.band * len(record.sites)))
    size = int(np.clip(size, 1, min(_BLOCK_SITES, len(places))))
    if len(targets.sizes) > 1:  # whole rows of a grid, or equal parts of one, fold into chunks
        row = list(targets.sizes.values())[-1]
        size = size // row * row or max(part for part in range(1, size + 1) if row % part == 0)
    groups = [places[start : start + size] for start in range(0, len(places), size)]
    batch = int(np.clip(_BLOCK_VALUES // (size * axis.count), 1, _BLOCK_DRAWS))
    batches = [range(draws)[start : start + batch] for start in range(0, draws, batch)]

    whole = [slice(None)]
    output = blocks.Output(float, [*map(len, groups)], [*map(len, batches)], (axis.count,))
    tas = blocks.map_blocks(
        partial(_simulate, axis, seed),
        groups,
        batches,
        {"state": blocks.Source(state[None], whole * len(groups), whole * len(batches))},
        {"tas": output},
        name="interpolate",
    )["tas"]
    return tas.reshape(*targets.sizes.values(), draws, axis.count)


def _simulate(
    axis: Axis, seed: int, targets: CentredPositions, draws: range, *, state: np.ndarray
) -> dict[str, Floats]:
    parts, process, slow_scale = state[0, 0]
    tas = simulate(parts, process, targets, slow_scale, axis, seed, draws)
    tas[..., (parts.status[0] & ReportStatus.OUTAGE) > 0] = np.nan
    return {"tas": tas}


def _targets(sites: xr.Dataset | xr.DataArray) -> _Targets:
    if isinstance(sites, xr.DataArray):
        sites = sites.coords.to_dataset()
    if not isinstance(sites, xr.Dataset):
        raise TypeError(
            f"sites is a {type(sites).__name__}, not a Dataset with lat and lon. Use, for points, "
            "xr.Dataset(coords={'lat': ('station', [...]), 'lon': ('station', [...])}) and, for a "
            "grid, xr.Dataset(coords={'lat': [...], 'lon': [...]})."
        )
    found = {role: find(sites, role) for role in ("lat", "lon", "elevation")}
    known = {role: sites[name].variable for role, name in found.items() if name is not None}
    dims = dict.fromkeys(
        dim for role in ("lat", "lon") if role in known for dim in known[role].dims
    )
    if len(dims) < 2 or "time" in dims:
        points = Sites.of(with_station_axis(sites), "sites")
        return _Targets(points, {"station": len(points)}, points.coords())

    sizes = {dim: sites.sizes[dim] for dim in dims}
    if "elevation" in known and not set(known["elevation"].dims) <= set(dims):
        raise ValueError(f"The elevation of sites must vary along {list(dims)} alone. Select one.")
    cells = {
        role: ("station", v.set_dims(sizes).data.ravel(), v.attrs) for role, v in known.items()
    }
    points = Sites.of(with_station_axis(xr.Dataset(coords=cells)), "sites")
    coords = {dim: sites[dim].variable.copy() for dim in dims if dim in sites.coords}
    for role, variable in known.items():
        coords[found[role]] = variable.copy()
        coords[found[role]].attrs = cf.COORDINATE_ATTRS[role] | variable.attrs
    return _Targets(points, sizes, coords)


def _use_elevation(stations: Sites, targets: Sites) -> bool:
    known = [np.isfinite(sites.elevation) for sites in (stations, targets)]
    everywhere = all(each.all() for each in known)
    if not everywhere and all(each.any() for each in known):
        warn(
            "Elevation is ignored, because some stations or sites have none. Give it for all of "
            "them, or drop those without."
        )
    return everywhere
