"""What the hourly stations do alone: fit, predict, and stand in for an observer."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd
import xarray as xr

if TYPE_CHECKING:
    from xtobias.kernels import Kernel


class ModellingMethods:
    """Methods of an hourly Dataset."""

    _dataset: xr.Dataset

    def fit(
        self,
        kernel: str | Kernel = "default",
        *,
        adapt: bool | None = None,
        solver: Literal["auto", "grid", "dense"] = "auto",
        block_days: int = 5,
        quality_control: bool = True,
        archive: bool = False,
        names: Mapping[str, Hashable] | None = None,
    ) -> xr.Dataset:
        """Fit a space-time Gaussian process to these hourly temperatures.

        The marginal likelihood is maximised in each region of up to 16 stations, on its 8 most
        central ones and on about a year of blocks from across the record.

        Parameters
        ----------
        kernel : {"default", "sese", "sese24", "sumprod"} or Kernel
            The last three names are the kernels of Rischard, McKinnon and Pillai (2017). Build
            your own from `xtobias.kernels`.
        adapt : bool, optional
            Whether each target's own daily cycle and spread are learnt from its Tx and Tn when the
            model is used. The kernel then describes departures from each station's running daily
            cycle. The default is True for the default kernel alone.
        solver : {"auto", "grid", "dense"}
            "grid" is fast and exact for reports on the hour, with any gaps; other reports go onto
            the nearest hour. "dense" keeps each report's own minute. "auto" picks "dense" only for
            irregular times.
        block_days : int
            The length of the blocks that the likelihood takes as independent.
        quality_control : bool
            Whether the grid solver masks spikes and stuck runs first.
        archive : bool
            Whether the model keeps each region's archive: a 1 MB sample of these hours, from which
            dates without neighbours are imputed. Otherwise each call gathers it from its `hourly`.
        names : mapping, optional
            Your name for the temperature if it is not found, as in ``{"tas": "dry_bulb"}``.

        Returns
        -------
        xarray.Dataset
            Each parameter, `log_likelihood`, `n_reports` and `converged`, by `region`. It is lazy
            if the temperatures are, and can be saved with `to_zarr`.

        References
        ----------
        Rischard, M., McKinnon, K. A. and Pillai, N. (2017). Bias correction in daily maximum and
        minimum temperature measurements through Gaussian process modeling. Equations 6, 24 and 25.
        """
        from xtobias.methods.model.fit import fit

        return fit(
            self._dataset,
            kernel=kernel,
            adapt=adapt,
            solver=solver,
            block_days=block_days,
            quality_control=quality_control,
            archive=archive,
            names=names,
        )

    def predict(
        self,
        sites: xr.Dataset | xr.DataArray | pd.DataFrame,
        *,
        model: xr.Dataset | None = None,
        neighbours: int = 8,
        use_own_hourly: bool = False,
        quality_control: bool = True,
        names: Mapping[str, Hashable] | None = None,
    ) -> xr.Dataset:
        """Predict every hour at other sites from these stations alone.

        Neither the prediction nor its standard error holds a site's own level, which only its own
        readings can give.

        Parameters
        ----------
        sites : xarray.Dataset, xarray.DataArray or pandas.DataFrame
            Anything with `lat`, `lon` and perhaps `elevation` by station, such as a daily record.
        model, neighbours, use_own_hourly, quality_control, names
            As in `correct`.

        Returns
        -------
        xarray.Dataset
            `tas`, `tas_standard_error` and `status`, by station and UTC hour.

        References
        ----------
        Rischard, M., McKinnon, K. A. and Pillai, N. (2017). Bias correction in daily maximum and
        minimum temperature measurements through Gaussian process modeling. Section 3.
        """
        from xtobias.methods.jobs.options import JobOptions
        from xtobias.methods.model.predict import predict

        options = JobOptions(neighbours, use_own_hourly, quality_control)
        return predict(self._dataset, sites, model=model, options=options, names=names)

    def daily_extremes(
        self,
        obs_hour: Any,
        *,
        tz: Any = None,
        max_missing: int = 2,
        names: Mapping[str, Hashable] | None = None,
    ) -> xr.Dataset:
        """Reduce hourly temperatures, or an ensemble of them, to an observer's daily record.

        A reading holds the extremes of the values after the previous reading, up to and including
        its own time. It is filed under the local date on which it is taken.

        Parameters
        ----------
        obs_hour : float, list of float, or any other form that `correct` takes
            The hour of the local clock, from 0 to 24. A list adds the dimension `obs_hour`.
        tz : str or float, optional
            As in `correct`.
        max_missing : int
            A day with more hours than this without a report is NaN.
        names : mapping, optional
            As in `fit`.

        Returns
        -------
        xarray.Dataset
            `tasmax` and `tasmin`. It carries `obs_hour`, `tz` and ``extremes="sampled"``, so
            `correct` needs none of them.
        """
        from xtobias.methods.daily_extremes import daily_extremes

        return daily_extremes(self._dataset, obs_hour, tz=tz, max_missing=max_missing, names=names)
