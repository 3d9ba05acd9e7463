"""The empirical variogram of each pair of stations, beside the model's."""

from collections.abc import Hashable, Mapping
from functools import partial
from itertools import pairwise

import numpy as np
import xarray as xr

from xtobias import blocks
from xtobias.methods.model.fit import default_model
from xtobias.methods.model.fitted import Model
from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.quality import faulty, plausible
from xtobias.numerics.common.reports import onto_hours
from xtobias.numerics.common.sphere import distances
from xtobias.numerics.gp import kernels
from xtobias.numerics.gp import variogram as semivariance
from xtobias.numerics.gp.normals import running_normals
from xtobias.stations import cf
from xtobias.stations.arguments import check_count, check_flag
from xtobias.stations.network import Network
from xtobias.stations.sites import Sites

# The result grows with the square of the stations.
_MOST_STATIONS, _LONGEST_LAG = 100, 720
_ATTRS = {
    "empirical": cf.difference_attrs("empirical semivariance", units="K2"),
    "fitted": cf.difference_attrs("semivariance of the model", units="K2"),
    "daily_cycle": cf.difference_attrs(
        "part of the empirical semivariance that the model leaves to running normals", units="K2"
    ),
    "n_pairs": {"long_name": "number of pairs of reports", "units": "1"},
}


def variogram(
    hourly: xr.Dataset,
    *,
    model: xr.Dataset | None,
    max_lag: int,
    quality_control: bool,
    names: Mapping[str, Hashable] | None,
) -> xr.Dataset:
    """Do the work of `TobiasAccessor.variogram`."""
    check_count("max_lag", max_lag, minimum=0, maximum=_LONGEST_LAG)
    check_flag("quality_control", quality_control)
    network = Network(hourly, names)
    sites = network.sites
    if len(sites) > _MOST_STATIONS:
        raise ValueError(
            f"{len(sites)} stations make too many pairs. Select at most {_MOST_STATIONS}, as in "
            "hourly.sel(station=[...]); the model may still be that of the whole network."
        )
    if model is None:
        fitted = default_model(network, sites, np.empty(0, int), quality_control)
    else:
        fitted = Model.from_dataset(model)

    shape, hours = (len(sites), len(sites), max_lag + 1), round(np.ptp(network.hours)) + 1
    sums = _yearly_sums(network, max_lag, quality_control, fitted.adapt)
    results = blocks.call(
        partial(_semivariances, fitted.kernel, sites, fitted.regions(sites.points), hours),
        {"sums": sums, "parameters": fitted.parameters},
        {name: (np.int32 if name == "n_pairs" else float, shape) for name in _ATTRS},
        name="variogram",
    )
    apart = distances(sites.points, sites.points)
    return xr.Dataset(
        {name: (("station", "other", "lag"), results[name], _ATTRS[name]) for name in _ATTRS},
        {
            **sites.coords(),
            "other": ("other", sites.labels, {"long_name": "station of the later report"}),
            "lag": ("lag", np.arange(shape[2], dtype=float), {"long_name": "lag", "units": "h"}),
            "distance": (("station", "other"), apart, {"long_name": "distance", "units": "km"}),
        },
        cf.provenance(
            "variogram",
            "Space-time variogram of hourly air temperature",
            model="default" if model is None else model.attrs.get("xtobias_options"),
            max_lag=max_lag,
            quality_control=quality_control,
        ),
    )


def _yearly_sums(network: Network, max_lag: int, quality_control: bool, adapt: bool) -> Floats:
    """Return the sums of the pairs that start in each year, as (station, year, other, lag, 2, 3).

    They are of the reports, and then of what the kernel describes of them.
    """
    first, last = ((network.hours[[0, -1]] + 0.5) // 24).astype(int).tolist()
    edges = network.calendar.edges(range(first, last + 1), "YS")
    spans = [range(24 * start, 24 * stop + max_lag) for start, stop in pairwise(edges)]
    columns, times = zip(*(network.between(span.start, span.stop) for span in spans), strict=True)
    count = len(network.sites)
    return blocks.map_blocks(
        partial(_sum_year, quality_control, adapt),
        [max_lag],
        list(zip(spans, times, strict=True)),
        {"reports": blocks.Source(*network.temperatures([np.arange(count)]), columns)},
        {"sums": blocks.Output(float, [count], [1] * len(spans), (count, max_lag + 1, 2, 3))},
        name="variogram_sums",
    )["sums"]


def _sum_year(
    quality_control: bool,
    adapt: bool,
    max_lag: int,
    period: tuple[range, Floats | range],
    reports: Floats,
) -> blocks.Tiles:
    span, times = period
    values = plausible(reports.astype(float))
    values = onto_hours(np.asarray(times, float), values, span.start, len(span))
    if quality_control:
        values[faulty(values)] = np.nan
    sums = modelled = semivariance.difference_sums(values, max_lag)
    if adapt:
        days = np.pad(values, [(0, 0), (0, -len(span) % 24)], constant_values=np.nan)
        normals, _ = running_normals(days.reshape(len(days), -1, 24), daily_cycle=True)
        departures = values - normals.reshape(days.shape)[:, : len(span)]
        modelled = semivariance.difference_sums(departures, max_lag)
    return {"sums": np.stack([sums, modelled], axis=-2)[:, None]}


def _semivariances(
    kernel: kernels.Kernel,
    sites: Sites,
    regions: Ints,
    hours: int,
    sums: Floats,
    parameters: Floats,
) -> blocks.Tiles:
    """Add up the years. The model of a pair is that of its first station's region."""
    sums, points = sums.sum(axis=1), sites.points
    fitted = np.empty(sums.shape[:3])
    for row, region in enumerate(regions):
        local, max_lag = kernels.with_parameters(kernel, parameters[region]), sums.shape[2] - 1
        fitted[row] = semivariance.fitted(local, points, sites.elevation, row, max_lag, hours)
    empirical, modelled = np.moveaxis(semivariance.empirical(sums), -1, 0)
    return {
        "empirical": empirical,
        "fitted": fitted,
        "daily_cycle": empirical - modelled,
        "n_pairs": sums[..., 0, 0],
    }
