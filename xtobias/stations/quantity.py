"""A variable that the user names, which need not be a temperature."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from xtobias.errors import warn
from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.quality import plausible
from xtobias.stations.units import parse_unit
from xtobias.stations.variables import find, find_temperatures

_DIFFERENCE = "temperature: difference"


@dataclass(frozen=True)
class Quantity:
    """What a variable measures. An air temperature is taken in °C, and anything else as it is."""

    name: str
    attrs: dict[str, str]
    is_air_temperature: bool

    @classmethod
    def read(cls, dataset: xr.Dataset, name: Hashable) -> tuple[Self, xr.DataArray]:
        """Return the description and the values of one of a Dataset's variables."""
        if not isinstance(name, Hashable) or name not in dataset.data_vars:
            raise ValueError(f"No variable {name!r}. Name one of {list(dataset.data_vars)}.")
        array = dataset[name]
        if array.dtype.kind not in "fiu":
            raise ValueError(f"{name!r} holds {array.dtype}. Convert it with .astype(float).")
        kept = ("standard_name", "long_name", "units", "units_metadata", "cell_methods")
        attrs = {key: array.attrs[key] for key in kept if key in array.attrs}
        is_air_temperature = (
            parse_unit(attrs.get("units")) is not None
            and attrs.get("units_metadata") != _DIFFERENCE
            and any(find(dataset[[name]], role) == name for role in ("tas", "tasmax", "tasmin"))
        )
        if is_air_temperature:
            array = find_temperatures(dataset, ("tas",), names={"tas": name})["tas"].rename(name)
            attrs |= {"standard_name": "air_temperature", "units": "degC"}
            attrs["units_metadata"] = "temperature: on_scale"
        return cls(str(name), attrs, is_air_temperature), array

    def valid(self, values: Floats) -> Floats:
        """Return the values in double precision, with a warning and NaN for impossible ones."""
        values = values.astype(float)
        possible = np.isfinite(plausible(values) if self.is_air_temperature else values)
        if (impossible := values[~possible & ~np.isnan(values)]).size:
            warn(
                f"{impossible.size} impossible values of {self.name!r}, such as {impossible[0]:g}, "
                "were left out. Turn missing-value codes into NaN."
            )
        return np.where(possible, values, np.nan)

    def level(self, long_name: str, **more: str) -> dict[str, str]:
        """Describe an estimate of the quantity. "{}" in `long_name` stands for its own name."""
        return self.attrs | {"long_name": self._spell(long_name)} | more

    def difference(self, long_name: str, **more: str) -> dict[str, str]:
        """Describe a difference between two of its values."""
        attrs = {"units": self.attrs["units"]} if "units" in self.attrs else {}
        if parse_unit(attrs.get("units")):
            attrs["units_metadata"] = _DIFFERENCE
        return attrs | {"long_name": self._spell(long_name)} | more

    def _spell(self, long_name: str) -> str:
        return long_name.format(self.attrs.get("long_name", self.name))
