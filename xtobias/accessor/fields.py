"""Temperature fields where nobody measured."""

from collections.abc import Hashable, Mapping
from typing import Any, Literal

import xarray as xr


class FieldMethods:
    """Temperature fields where nobody measured."""

    _dataset: xr.Dataset

    def fit_spectral(
        self,
        *,
        kind: Literal["evolutionary", "radiation", "day_night", "stationary"] = "evolutionary",
        radiation: Hashable | bool = True,
        fronts: Any = (),
        offsets: tuple[float, float] | None = None,
        names: Mapping[str, Hashable] | None = None,
    ) -> xr.Dataset:
        """Fit the nonstationary spectral model of Guinness and Stein (2013) to a network.

        The dataset needs `tas` from two stations or more, in UTC, at one regular step from a
        minute to an hour. Some weeks suit the model best. Gaps, short bursts and stuck or
        implausible readings are filled, and flagged in the result.

        Parameters
        ----------
        kind : {"evolutionary", "radiation", "day_night", "stationary"}
            How variability changes with time. In "evolutionary" it is linear in radiation, and
            each day and night has its own mixture of a day and a night spectrum. "radiation" has
            the first part alone, "day_night" one variance for each, and "stationary" no change.
        radiation : str or bool
            The variable that holds solar radiation, in any unit, along `time` and optionally
            `station`. True looks for `rsds`, `solar_radiation`, `radiation`, `ghi` or the CF
            standard name. A clear sky stands in wherever none was measured, or if this is False.
        fronts : date, list of dates or "auto"
            The UTC dates on which a cold front passes the middle of the network, one front to a
            date. "auto" takes those that the result marks as `front_candidate`.
        offsets : (float, float), optional
            The minutes after sunrise at which the day begins, and after sunset at which it ends.
            By default the evolutionary model searches for them, and "day_night" uses zero.
        names : mapping, optional
            Your name for the temperature, as in ``{"tas": "temp_mean"}``.

        Returns
        -------
        xarray.Dataset
            The model, for `interpolate`. It is lazy if the dataset is. Its `log_likelihood`
            compares kinds on the same data and fronts, and `status` tells what became of each
            reading. `slow_scale` is the factor by which leaving out each station widened or
            narrowed the slow part of the residual.

        See Also
        --------
        interpolate

        References
        ----------
        Guinness, J. and Stein, M. L. (2013). Interpolation of nonstationary high frequency
        spatial-temporal temperature data. *Annals of Applied Statistics* 7, 1684-1708.
        """
        from xtobias.methods.spectral.fit import fit_spectral

        return fit_spectral(
            self._dataset,
            kind=kind,
            radiation=radiation,
            fronts=fronts,
            offsets=offsets,
            names=names,
        )

    def interpolate(
        self,
        sites: xr.Dataset | xr.DataArray,
        *,
        model: xr.Dataset | None = None,
        draws: int = 100,
        seed: int = 0,
        names: Mapping[str, Hashable] | None = None,
    ) -> xr.Dataset:
        """Draw temperatures at unobserved sites, given a network of three stations or more.

        Each draw is one coherent field, level included. Together they carry the uncertainty of the
        weather, the site means and their daily cycles, the fronts, the model's weights and the
        network's gaps. Positions that cannot be meant, as with lat and lon swapped, get a warning.

        Parameters
        ----------
        sites : xarray.Dataset or xarray.DataArray
            Where to draw: `lat` and `lon` along one dimension for points, or two for a grid. Its
            `elevation` is used if every site and station has one. A site at a station's position
            takes that station's readings.
        model : xarray.Dataset, optional
            The result of `fit_spectral` for the same times. By default one is fitted.
        draws : int
            The size of the ensemble.
        seed : int
            The same seed gives the same draws at a position, whatever the chunks, the order of the
            stations and the other sites.
        names : mapping, optional
            Your name for the temperature, as in ``{"tas": "temp_mean"}``.

        Returns
        -------
        xarray.Dataset
            `tas(realization, station, time)` in °C, or `tas(realization, time, lat, lon)` for a
            grid, lazy over draws and sites if the dataset is lazy. `status(time)` joins the
            stations' flags. During an outage of the whole network `tas` is NaN.

        See Also
        --------
        fit_spectral

        References
        ----------
        Guinness, J. and Stein, M. L. (2013). Interpolation of nonstationary high frequency
        spatial-temporal temperature data. *Annals of Applied Statistics* 7, 1684-1708.
        """
        from xtobias.methods.spectral.interpolate import interpolate

        return interpolate(self._dataset, sites, model=model, draws=draws, seed=seed, names=names)
