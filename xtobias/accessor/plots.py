"""The ``.tobias.plot`` namespace. Matplotlib is imported when a figure is drawn."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING

import xarray as xr

from xtobias.accessor.field_plots import FieldPlots
from xtobias.accessor.workflow_plots import WorkflowPlots

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Plots(WorkflowPlots, FieldPlots):
    """Figures of a result. Each draws on `ax`, or on a new figure, and returns the axes.

    A lazy result is computed as far as the figure needs it.
    """

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset

    def ensemble(
        self,
        *,
        station: Hashable | None = None,
        truth: xr.Dataset | None = None,
        band: float = 0.8,
        draws: int = 3,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the hours from `impute`, with each recorded Tx and Tn across its window.

        Select some days first, with ``.sel(time=slice(...))``.

        Parameters
        ----------
        station : label, optional
            Which station, if there are several.
        truth : xarray.Dataset, optional
            The station's true hourly temperatures.
        band : float
            The share of the draws within the shaded band.
        draws : int
            How many single draws to show.
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        """
        from xtobias.plot.ensemble import ensemble

        return ensemble(self._dataset, station, truth, band, draws, ax)

    def correction(
        self,
        *,
        station: Hashable | None = None,
        truth: xr.Dataset | None = None,
        difference: bool | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the recorded Tx and Tn against those from `correct`, with two standard errors.

        Periods that mostly lack hourly neighbours are shaded, and thin ones are crossed.

        Parameters
        ----------
        station : label, optional
            Which station, if there are several.
        truth : xarray.Dataset, optional
            The true hourly `tas`, or the true `tasmax` and `tasmin` by day or at the result's own
            times. A day that lacks over six hours has no true value, nor has its month or year.
        difference : bool, optional
            Whether to draw recorded minus corrected, in place of the two. That is the default for
            months, seasons and years, whose bias is small beside the seasons.
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        """
        from xtobias.plot.correction import correction

        return correction(self._dataset, station, truth, difference, ax)

    def trend(
        self,
        variable: Hashable | None = None,
        *,
        station: Hashable | None = None,
        group: Hashable | None = None,
        truth: xr.Dataset | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the recorded and the corrected yearly means, each with its trend and 95% interval.

        It takes draws from `correct` or `combine`. Thin years are left out. The band is two
        standard errors of the correction.

        Parameters
        ----------
        variable : str, optional
            The default is "tasmax", or the series from `combine`.
        station, group : label, optional
            Which station or group, if there are several.
        truth : xarray.Dataset, optional
            As for `correction`.
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        """
        from xtobias.plot.trend import trend_lines

        return trend_lines(self._dataset, variable, station, group, truth, ax)

    def bias_by_hour(
        self,
        *,
        variable: str = "midrange_bias",
        truth: xr.Dataset | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw a statistic from `bias_by_hour` for each station, with any two standard errors.

        Parameters
        ----------
        variable : str
            Which of the result's statistics, such as "tasmax" or "tasmin_change".
        truth : xarray.Dataset, optional
            What `bias_by_hour` gives for the true hours, to set beside an ensemble's.
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        """
        from xtobias.plot.bias_by_hour import bias_by_hour

        return bias_by_hour(self._dataset, variable, truth, ax)

    def variogram(self, *, station: Hashable | None = None, ax: Axes | None = None) -> Axes:
        """Draw the result of `variogram`: the data as dots and the model as lines.

        Parameters
        ----------
        station : label, optional
            Draw only this station's pairs. The default is up to 40 pairs, coloured by distance.
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        """
        from xtobias.plot.variogram import variogram

        return variogram(self._dataset, station, ax)

    def obs_hour(
        self, *, station: Hashable | None = None, score: bool = False, ax: Axes | None = None
    ) -> Axes:
        """Draw the probability of each reading hour through time, from `infer_obs_hour`.

        Parameters
        ----------
        station : label, optional
            Which station, if there are several.
        score : bool
            Whether to draw the whole record's score for each steady hour instead.
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        """
        from xtobias.plot.obs_hour import obs_hour

        return obs_hour(self._dataset, station, score, ax)

    def calibration(self, *, ax: Axes | None = None) -> Axes:
        """Draw how often each band held the truth in `cross_validate`, for each station.

        A line below the diagonal shows an ensemble that is too sure.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        """
        from xtobias.plot.calibration import calibration

        return calibration(self._dataset, ax)

    def stations(
        self,
        *,
        neighbours: xr.Dataset | None = None,
        color: str | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw a map of the stations of any Dataset that has their positions.

        It has coasts and borders. Up to 60 places are named, where there is room.

        Parameters
        ----------
        neighbours : xarray.Dataset, optional
            Hourly stations to show too.
        color : str, optional
            A variable with one value for each station, such as `mse` from `cross_validate`.
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        """
        from xtobias.plot.stations import stations

        return stations(self._dataset, neighbours, color, ax)
