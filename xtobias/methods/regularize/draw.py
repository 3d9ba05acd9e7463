"""Drawing an unevenly spaced series at other times."""

import hashlib
from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xtobias import blocks
from xtobias.errors import warn
from xtobias.methods.regularize.times import TimeAxis, with_series_axes
from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.seeds import generator
from xtobias.numerics.regularize.sampler import Priors
from xtobias.numerics.regularize.series import (
    FEWEST_OBSERVATIONS,
    L_WEIGHTS,
    PARAMETERS,
    RegularizeOptions,
    interpolate,
    merge_repeats,
)
from xtobias.stations import cf
from xtobias.stations.arguments import check_choice, check_count
from xtobias.stations.quantity import Quantity

_RHAT_LIMIT = 1.1
_PRIOR_RULES = {
    "mu": ("a normal's (mean, variance)", lambda p: p[1] > 0),
    "sigma2": ("an inverse gamma's (shape, scale), both positive", lambda p: min(p) > 0),
    "rate": ("a gamma's (shape, rate), both positive", lambda p: min(p) > 0),
    "alpha": ("an upper limit above 0 and at most 2", lambda p: 0 < p <= 2),
    "positive": ("a probability", lambda p: 0 <= p <= 1),
}


def regularize(
    dataset: xr.Dataset,
    variable: Hashable,
    times: Any,
    *,
    correlation: str,
    neighbours: int,
    draws: int,
    seed: int,
    priors: Mapping[str, Any] | None,
    training: int,
    sweeps: int,
) -> xr.Dataset:
    """Draw a series at new times. See `WorkflowMethods.regularize`."""
    check_choice("correlation", correlation, ("loglogistic", "weibull"))
    check_count("neighbours", neighbours)
    check_count("draws", draws)
    check_count("seed", seed, 0)
    check_count("training", training, FEWEST_OBSERVATIONS)
    check_count("sweeps", sweeps, 4)
    chosen = _priors(priors or {})
    settings = RegularizeOptions(
        correlation == "weibull", chosen, neighbours, training, sweeps, draws
    )
    quantity, array = Quantity.read(dataset, variable)
    series, dim = with_series_axes(array)
    axis = TimeAxis.of(series[dim], times)

    coords: dict[Hashable, Any] = {
        name: coord.variable for name, coord in series.coords.items() if dim not in coord.dims
    }
    coords[dim] = axis.coordinate
    coords["realization"] = cf.realizations(draws)
    coords["parameter"] = "parameter", list(PARAMETERS), {"long_name": "parameter of the process"}
    coords["error_weight"] = "error_weight", list(L_WEIGHTS), _number("weight of the squared error")
    result = xr.Dataset(coords=coords)

    fields = _fields(quantity, dim, axis.unit)
    shapes = {key: tuple(result.sizes[d] for d in dims) for key, (dims, _) in fields.items()}
    each = range(series.sizes["station"])
    tiles = blocks.map_blocks(
        partial(_one_series, quantity, axis.observed, axis.targets, settings, seed, shapes),
        series["station"].to_numpy().tolist() if array.ndim > 1 else [None],
        [None],
        {"values": blocks.Source(series.data, [slice(i, i + 1) for i in each], [slice(None)])},
        {k: blocks.Output(float, [1] * len(each), s[:1], s[1:]) for k, s in shapes.items()},
        name="regularize",
    )
    for key, (dims, attrs) in fields.items():
        name = variable if key == "draws" else f"{variable}_{key}"
        result[name] = ("station", *dims), tiles[key], attrs
    result = result.transpose("realization", "station", ...)
    if array.ndim == 1:
        result = result.squeeze("station", drop="station" not in array.coords)
    options = {"correlation": correlation, "neighbours": neighbours, "draws": draws, "seed": seed}
    options |= {"priors": chosen._asdict(), "training": training, "sweeps": sweeps}
    title = f"Draws of {variable} from a Gaussian process"
    return result.assign_attrs(cf.provenance("regularize", title, variable=variable, **options))


def _priors(given: Mapping[str, Any]) -> Priors:
    if not isinstance(given, Mapping):
        raise ValueError(f"priors={given!r} is unclear. Name each one, as in {{'alpha': 1}}.")
    checked = {}
    for name, value in given.items():
        check_choice("priors", name, _PRIOR_RULES)
        meaning, allowed = _PRIOR_RULES[name]
        numbers = np.asarray(value)
        fits = numbers.dtype.kind in "fiu" and numbers.shape == np.shape(getattr(Priors(), name))
        if not (fits and np.isfinite(numbers).all() and allowed(numbers)):
            raise ValueError(f"priors[{name!r}]={value!r} is impossible. Give {meaning}.")
        checked[name] = numbers.astype(float).tolist()
    return Priors(**checked)


def _number(long_name: str) -> dict[str, str]:
    return {"long_name": long_name, "units": "1"}


def _fields(
    quantity: Quantity, dim: Hashable, unit: str
) -> dict[str, tuple[tuple[Hashable, ...], dict[str, str]]]:
    """Return the dimensions and attributes of each result for one series."""
    error = f"{quantity.name}_standard_error"
    squared = {"units": f"({quantity.attrs['units']})^2"} if "units" in quantity.attrs else {}
    if quantity.is_air_temperature:
        squared = {"units": "K2", "units_metadata": "temperature: difference"}
    drawn = ("realization",)
    return {
        "draws": ((*drawn, dim), quantity.level("{}")),
        "mean": ((dim,), quantity.level("predictive mean of {}", ancillary_variables=error)),
        "standard_error": ((dim,), quantity.difference("predictive standard deviation of {}")),
        "mu": (drawn, quantity.level("long-run mean of {}")),
        "sigma2": (drawn, {"long_name": "variance of the process"} | squared),
        "rate": (drawn, _number(f"rate of the correlation, with lags in {unit}")),
        "alpha": (drawn, _number("shape of the correlation")),
        "beta": (drawn, _number("sign of the correlation: 1 alternating, 2 positive")),
        "rhat": (("parameter",), _number("split R-hat")),
        "ess": (("parameter",), _number("effective sample size")),
        "l_measure": (("error_weight",), {"long_name": "leave-one-out L-measure"} | squared),
    }


def _one_series(
    quantity: Quantity,
    times: Floats,
    targets: Floats,
    settings: RegularizeOptions,
    seed: int,
    shapes: Mapping[str, tuple[int, ...]],
    station: object,
    _: None,
    values: Floats,
) -> blocks.Tiles:
    times, values = merge_repeats(times, quantity.valid(values[0]))
    what = repr(quantity.name) + ("" if station is None else f" at station {station!r}")
    if len(times) < FEWEST_OBSERVATIONS:
        problem = f"{what} has values at {len(times)} times, and needs {FEWEST_OBSERVATIONS}."
        if station is None:
            raise ValueError(f"{problem} Check the selection that made it.")
        warn(f"{problem} Its results are NaN.")
        return {key: np.full((1, *shape), np.nan) for key, shape in shapes.items()}
    # Keyed on the data: two series that shared their noise would seem to be associated.
    rng = generator(seed, hashlib.sha256(values.astype("<f4").tobytes()).hexdigest())
    results = interpolate(times, values, targets, settings, rng)
    if (worst := results["rhat"].max()) > _RHAT_LIMIT:
        warn(
            f"The sampler for {what} has not converged: R-hat is {worst:.2f}. Raise sweeps= from "
            f"{settings.sweeps}, or give priors= that suit the scale of the data."
        )
    return {key: result[None] for key, result in results.items()}
