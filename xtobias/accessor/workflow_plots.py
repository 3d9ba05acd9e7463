"""Figures of filled, combined and regularised series."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Literal

import xarray as xr

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class WorkflowPlots:
    """Figures of filled, combined and regularised series. Each returns its axes."""

    _dataset: xr.Dataset

    def filled(self, *, station: Hashable | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw a station's Tx and Tn from `infill`, with the filled days marked.

        Parameters
        ----------
        station : label, optional
            Which station, if there are several.
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        """
        from xtobias.plot.companions.infill import filled

        return filled(self._dataset, station, ax)

    def recovered_counts(
        self, *, element: Literal["tasmax", "tasmin"] = "tasmax", ax: "Axes | None" = None
    ) -> "Axes":
        """Draw the counts that `validate_infill` recovered: median and quartiles of the stations.

        Parameters
        ----------
        element : {"tasmax", "tasmin"}
            Which extreme.
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        """
        from xtobias.plot.companions.infill import recovered_counts

        return recovered_counts(self._dataset, element, ax)

    def combined(self, *, group: Hashable | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw the series from `combine`, as an anomaly if it has one, with its uncertainty.

        Parameters
        ----------
        group : label, optional
            Which group, if there are several.
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        """
        from xtobias.plot.companions.combine import combined

        return combined(self._dataset, group, ax)

    def station_residuals(
        self, *, station: Hashable | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw a station's residuals from `combine`, in which a step or a drift shows.

        Parameters
        ----------
        station : label, optional
            Which station, if there are several.
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        """
        from xtobias.plot.companions.combine import station_residuals

        return station_residuals(self._dataset, station, ax)

    def regularized(
        self,
        *,
        observed: xr.Dataset | None = None,
        station: Hashable | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw the mean and 95% interval of the draws from `regularize`.

        Parameters
        ----------
        observed : xarray.Dataset, optional
            The series that was regularised, to be drawn as points.
        station : label, optional
            Which station, if there are several.
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        """
        from xtobias.plot.companions.regularize import regularized

        return regularized(self._dataset, observed, station, ax)
