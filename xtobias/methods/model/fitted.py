"""A fitted model as a Dataset, with one set of kernel parameters for each region."""

import json
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from xtobias.methods.model import archive
from xtobias.methods.model.regions import nearest_centre
from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.sphere import to_cartesian, to_lat_lon
from xtobias.numerics.gp import kernels
from xtobias.stations.cf import COORDINATE_ATTRS, difference_attrs
from xtobias.stations.sites import load_metadata

_SUMMARY = {
    "log_likelihood": "log marginal likelihood",
    "n_reports": "number of reports fitted",
    "converged": "whether the optimiser converged",
}


@dataclass(frozen=True)
class Model:
    """A kernel's form, its `parameters` shaped (region, parameter), and the regions' centres.

    `archive`, if the model keeps one, is packed by region.
    """

    kernel: kernels.Kernel
    adapt: bool
    parameters: Any
    centres: Floats
    archive: Any = None

    @classmethod
    def from_dataset(cls, dataset: object) -> Self:
        """Read what `to_dataset` wrote."""
        if not isinstance(dataset, xr.Dataset) or "xtobias_kernel" not in dataset.attrs:
            raise ValueError(
                "model= is not a fitted model. Pass the Dataset that hourly.tobias.fit() returns, "
                "or leave model= out to fit one."
            )
        kernel = kernels.from_dict(json.loads(dataset.attrs["xtobias_kernel"]))
        names = list(kernels.parameter_units(kernel))
        if absent := [n for n in (*names, "region_lat", "region_lon") if n not in dataset]:
            raise ValueError(f"The model lacks {absent}. Pass it whole, or fit it again.")
        if "region" not in dataset.dims:
            dataset = dataset.expand_dims("region")
        parameters = dataset[names].to_dataarray().transpose("region", "variable").data
        if isinstance(parameters, np.ndarray) and not np.all(parameters > 0):
            raise ValueError("The model has parameters that are not positive. Fit it again.")
        lat, lon = (load_metadata(dataset[f"region_{axis}"]).ravel() for axis in ("lat", "lon"))
        adapt = bool(dataset.attrs["xtobias_adapt"])
        return cls(kernel, adapt, parameters, to_cartesian(lat, lon), archive.from_dataset(dataset))

    def to_dataset(self, summary: dict[str, Any], attrs: dict[str, Any]) -> xr.Dataset:
        """Return the model with the fit's `summary` by region."""
        variables: dict[Any, Any] = {}
        for column, (name, units) in enumerate(kernels.parameter_units(self.kernel).items()):
            long_name = name.replace("_", " ")
            described = {"long_name": long_name, "units": units}
            described = difference_attrs(long_name) if units == "degC" else described
            variables[name] = ("region", self.parameters[:, column], described)
        for name, long_name in _SUMMARY.items():
            variables[name] = ("region", summary[name], {"long_name": long_name, "units": "1"})
        if self.archive is not None:
            variables |= archive.to_variables(self.archive)
        coords = {
            f"region_{axis}": ("region", values, COORDINATE_ATTRS[axis])
            for axis, values in zip(("lat", "lon"), to_lat_lon(self.centres), strict=True)
        }
        form = json.dumps(kernels.to_dict(self.kernel))
        attrs = {**attrs, "xtobias_kernel": form, "xtobias_adapt": int(self.adapt)}
        return xr.Dataset(variables, coords, attrs)

    def regions(self, points: Floats) -> Ints:
        """Return the region that serves each point."""
        return nearest_centre(self.centres, points)
