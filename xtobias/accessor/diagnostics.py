"""Checks of the bias and of the model."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal

import xarray as xr

from xtobias.accessor.plots import Plots


class DiagnosticMethods:
    """Checks of the bias and of the model."""

    _dataset: xr.Dataset

    @property
    def plot(self) -> Plots:
        """Figures of this result, as in ``corrected.tobias.plot.correction()``."""
        return Plots(self._dataset)

    def bias_by_hour(
        self, *, tz: Any = None, max_missing: int = 2, names: Mapping[str, Hashable] | None = None
    ) -> xr.Dataset:
        """Read these hourly temperatures, or an ensemble from `impute`, at each of the 24 hours.

        All hours are averaged over the same dates: those with a record at every reading hour.

        Parameters
        ----------
        tz, max_missing, names
            As in `daily_extremes`.

        Returns
        -------
        xarray.Dataset
            In °C, by station and `obs_hour`: the mean `tasmax` and `tasmin`; `tasmax_bias` and
            `tasmin_bias`, their departures from a reading at 24; `midrange_bias`, which is
            (Tx + Tn) / 2 minus the true mean; and `tasmax_change` and `tasmin_change`, the mean
            absolute change from one day to the next. For an ensemble each has
            `<name>_standard_error`. `n_days` counts the dates.

        Examples
        --------
        >>> bias = xtobias.tutorial.airports().tobias.bias_by_hour()
        """
        from xtobias.methods.diagnostics.bias_by_hour import bias_by_hour

        return bias_by_hour(self._dataset, tz=tz, max_missing=max_missing, names=names)

    def variogram(
        self,
        *,
        model: xr.Dataset | None = None,
        max_lag: int = 72,
        quality_control: bool = True,
        names: Mapping[str, Hashable] | None = None,
    ) -> xr.Dataset:
        """Set each pair of stations' empirical variogram beside the model's.

        The semivariance is half the variance of the difference between `station` and, `lag` hours
        later, `other`. A constant offset between the two does not count.

        Parameters
        ----------
        model : xarray.Dataset, optional
            What `fit` returned. By default one is fitted.
        max_lag : int
            The longest lag, in hours.
        quality_control, names
            As in `fit`.

        Returns
        -------
        xarray.Dataset
            `empirical`, `fitted` and `n_pairs` by `station`, `other` and `lag`, with each pair's
            `distance` in km. `daily_cycle` is the part of `empirical` that a model which adapts
            takes from the data, and so is not in `fitted`.
        """
        from xtobias.methods.diagnostics.variogram import variogram

        return variogram(
            self._dataset,
            model=model,
            max_lag=max_lag,
            quality_control=quality_control,
            names=names,
        )

    def cross_validate(
        self,
        obs_hour: Any,
        *,
        stations: Hashable | Sequence[Hashable] | None = None,
        model: xr.Dataset | None = None,
        tz: Any = None,
        extremes: Literal["continuous", "sampled"] = "sampled",
        draws: int = 100,
        seed: int = 0,
        sampler: Literal["exact", "stan"] = "exact",
        sampler_options: Mapping[str, Any] | None = None,
        neighbours: int = 8,
        quality_control: bool = True,
        names: Mapping[str, Hashable] | None = None,
    ) -> xr.Dataset:
        """Measure how well `correct` would work in this hourly network.

        Each station in turn is reduced to an observer's Tx and Tn, recovered from those and the
        other stations, and compared with its own hidden hours.

        Parameters
        ----------
        obs_hour : float, or any other form that `correct` takes
            The hour of the local clock at which the imagined observer reads.
        stations : label or list of labels, optional
            The stations to hide, one at a time. The default is all of them.
        model : xarray.Dataset, optional
            What `fit` returned. By default one is fitted for each hidden station, without it.
        extremes : {"sampled", "continuous"}
            "sampled" takes the extremes of the hourly values. "continuous" tests a real
            thermometer, and needs `tasmax` and `tasmin` beside `tas`: the highest and lowest
            temperature since the previous report.
        tz, draws, seed, sampler, sampler_options, neighbours, quality_control, names
            As in `correct`.

        Returns
        -------
        xarray.Dataset
            Scores by station, lazy if the temperatures or the model are.

            - Of the hours: `error_variance` from the neighbours alone and `mse` given Tx and Tn
              too, each with its `expected_` value; `crps`; `coverage` by `level`; `n_hours`.
            - Of the days, by `element` (`tasmax`, `tasmin` and the mean `tas`): `daily_rmse` and
              `daily_bias`, each also `_recorded`, before correction; `daily_within_2se`, the share
              within two standard errors of the truth; `n_days`.
            - The same of the months that have 20 such days, as `monthly_*` and `n_months`.

        Examples
        --------
        >>> scores = xtobias.tutorial.airports().tobias.cross_validate(17, stations="EWR")
        """
        from xtobias.methods.diagnostics.cross_validate import cross_validate
        from xtobias.methods.jobs.options import JobOptions

        return cross_validate(
            self._dataset,
            obs_hour,
            stations=stations,
            model=model,
            tz=tz,
            options=JobOptions(
                neighbours=neighbours,
                use_own_hourly=False,
                quality_control=quality_control,
                extremes=extremes,
                draws=draws,
                seed=seed,
                sampler=sampler,
                sampler_options=sampler_options,
            ),
            names=names,
        )
