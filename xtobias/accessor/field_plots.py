"""Figures of interpolated temperatures."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, Literal

import xarray as xr

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class FieldPlots:
    """Figures of the ensembles from `interpolate`. Each returns its axes."""

    _dataset: xr.Dataset

    def band(
        self,
        *,
        station: Hashable | None = None,
        truth: xr.Dataset | None = None,
        band: float = 0.9,
        draws: int = 1,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw one site's ensemble from `interpolate` through time.

        Select some days first, with ``.sel(time=slice(...))``, and from a grid one cell.

        Parameters
        ----------
        station : label, optional
            Which site, if there are several.
        truth : xarray.Dataset, optional
            The site's measured temperatures.
        band : float
            The probability that the shaded band holds the truth.
        draws : int
            How many single draws to show.
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        """
        from xtobias.plot.companions import fields

        return fields.band(self._dataset, station, truth, band, draws, ax)

    def field(
        self,
        *,
        time: Any = None,
        statistic: Literal["mean", "spread"] = "mean",
        stations: xr.Dataset | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Map the ensemble from `interpolate` at one time, as cells of a grid or as points.

        To map a single draw, select it first with ``.sel(realization=...)``.

        Parameters
        ----------
        time : str or datetime, optional
            Which time in UTC, if there are several.
        statistic : {"mean", "spread"}
            The mean of the draws, or their standard deviation.
        stations : xarray.Dataset, optional
            The network, whose positions are marked.
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        """
        from xtobias.plot.companions import fields

        return fields.field(self._dataset, time, statistic, stations, ax)
