"""How often the ensemble's bands hold the truth."""

import xarray as xr
from matplotlib.axes import Axes

from xtobias.plot import style
from xtobias.plot.inputs import select


def calibration(dataset: xr.Dataset, ax: Axes | None) -> Axes:
    """Do the work of `Plots.calibration`."""
    coverage = select(dataset, ("coverage", "level"), "cross_validate")["coverage"].compute()
    labels = coverage["station"].to_numpy()

    ax = style.axes(ax)
    for label, line in zip(labels, style.station_lines(labels), strict=True):
        ax.plot(100 * coverage["level"], 100 * coverage.sel(station=label), marker=".", **line)
    ax.axline((0, 0), slope=1, color=style.GREY, ls="--", lw=0.8, label="Calibrated")
    ax.set(xlabel="Central band of the ensemble (%)", ylabel="True hours within it (%)")
    ax.set(xlim=(0, 100), ylim=(0, 100))
    style.legend(ax, columns=5)
    return ax
