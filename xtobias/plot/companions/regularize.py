"""The figure of a regularised series."""

import xarray as xr
from matplotlib.axes import Axes

from xtobias.methods.regularize.association import drawn_series
from xtobias.plot import style
from xtobias.plot.inputs import one_station
from xtobias.plot.series_axes import lay_out, with_units
from xtobias.stations.quantity import Quantity


def regularized(
    dataset: xr.Dataset, observed: xr.Dataset | None, station: object, ax: Axes | None
) -> Axes:
    """Draw the mean and 95% interval of the draws, and the observations among them."""
    if "station" in dataset.dims:
        dataset = one_station(dataset, station).squeeze("station")
    draws = drawn_series(dataset)
    dim = draws.dims[-1]
    draws = draws.sortby(dim).compute()
    ax = style.axes(ax)
    x = lay_out(ax, draws[dim])
    ax.plot(x, draws.mean("realization"), color=style.BLUE, lw=1, label="Mean")
    band = draws.quantile([0.025, 0.975], "realization")
    ax.fill_between(x, *band, color=style.SKY, alpha=0.5, lw=0, label="95% interval")
    if observed is not None:
        _, values = Quantity.read(observed, draws.name)
        if "station" in values.dims:
            values = values.sel(station=draws["station"].item())
        at = lay_out(ax, values[dim])
        shown = (x[0] <= at) & (at <= x[-1])
        ax.plot(at[shown], values[shown], ".", color=style.BLACK, ms=3, label="Observed")
    ax.set_ylabel(with_units(draws))
    style.legend(ax)
    return ax
