"""Fitting the Gaussian process: region by region, each on a bounded sample of the record."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xtobias import blocks
from xtobias.errors import warn
from xtobias.methods.model.archive import gather
from xtobias.methods.model.fitted import Model
from xtobias.methods.model.regions import region_centres, regions_of
from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.common.quality import plausible
from xtobias.numerics.constants import fitting as constants
from xtobias.numerics.gp import kernels
from xtobias.numerics.gp.optimise import Optimum, maximise
from xtobias.numerics.gp.presets import PRESETS
from xtobias.numerics.gp.training import sound_reports, spread, stretch_hours, training_likelihood
from xtobias.numerics.screening.network import Positions
from xtobias.stations.arguments import check_choice, check_count, check_flag
from xtobias.stations.cf import provenance
from xtobias.stations.network import Network
from xtobias.stations.sites import Sites
from xtobias.stations.times import columns_between


@dataclass(frozen=True)
class _FitOptions:
    kernel: kernels.Kernel
    adapt: bool = True
    dense: bool = False
    block_days: int = 5
    quality_control: bool = True


def fit(
    hourly: xr.Dataset,
    *,
    kernel: str | kernels.Kernel,
    adapt: bool | None,
    solver: str,
    block_days: int,
    quality_control: bool,
    archive: bool,
    names: Mapping[str, Hashable] | None,
) -> xr.Dataset:
    """Do the work of `TobiasAccessor.fit`."""
    form = _checked_kernel(kernel)
    adapt = kernel == "default" if adapt is None else adapt
    check_choice("solver", solver, ("auto", "grid", "dense"))
    check_count("block_days", block_days, maximum=15)
    check_flag("adapt", adapt)
    check_flag("quality_control", quality_control)
    check_flag("archive", archive)
    network = Network(hourly, names)
    if solver == "auto":
        solver = "grid" if _is_regular(network.hours) else "dense"
    usable = np.ones(len(network.sites), bool)
    centres = region_centres(network)
    how = _FitOptions(form, adapt, solver == "dense", block_days, quality_control)
    results = _fit(network, usable, centres, how)
    attrs = provenance(
        "fit",
        "Space-time Gaussian process for hourly air temperature",
        kernel=kernel if isinstance(kernel, str) else "custom",
        adapt=adapt,
        solver=solver,
        block_days=block_days,
        quality_control=quality_control,
    )
    kept = gather(network, centres) if archive else None
    return Model(form, adapt, results["parameters"], centres, kept).to_dataset(results, attrs)


def default_model(network: Network, targets: Sites, own: Ints, quality_control: bool) -> Model:
    """Fit the regions that `targets` need, without their `own` rows if enough others remain."""
    usable = np.ones(len(network.sites), bool)
    usable[own] = 2 * len(np.unique(own)) > len(usable)
    centres, _ = regions_of(network, targets.points, usable)
    how = _FitOptions(PRESETS["default"], quality_control=quality_control)
    results = _fit(network, usable, centres, how)
    return Model(how.kernel, how.adapt, results["parameters"], centres)


def _checked_kernel(kernel: object) -> kernels.Kernel:
    if not isinstance(kernel, kernels.Kernel):
        check_choice("kernel", kernel, PRESETS)
        return PRESETS[str(kernel)]
    if not any(isinstance(term, kernels.Noise) for term in kernels.terms(kernel)):
        raise ValueError("The kernel has no noise, which every thermometer has. Add + Noise().")
    return kernel


def _is_regular(hours: Floats) -> bool:
    steps = np.diff(hours).round(4)
    return bool(np.all(steps % 1 == 0) or np.mean(steps == np.median(steps)) > 0.9)


def _fit(network: Network, usable: Bools, centres: Floats, how: _FitOptions) -> dict[str, Any]:
    nearest = network.nearest(centres, constants.CANDIDATES + int((~usable).sum()))
    ranked = [rows[usable[rows]][: constants.CANDIDATES] for rows in nearest]
    groups = [(network.sites.take(rows), rows.argsort().argsort()) for rows in ranked]
    temperatures, rows = network.temperatures([np.sort(rows) for rows in ranked])
    columns, stretches = _stretches(network, how.block_days)
    ones, count = [1] * len(groups), len(kernels.parameters(how.kernel))
    results = blocks.map_blocks(
        partial(_fit_region, how, network.calendar.year_length, network.is_grid),
        groups,
        [stretches],
        {"reports": blocks.Source(temperatures, rows, [columns])},
        {
            "parameters": blocks.Output(float, ones, [1], (count,)),
            "log_likelihood": blocks.Output(float, ones, [1]),
            "n_reports": blocks.Output(np.int32, ones, [1]),
            "converged": blocks.Output(bool, ones, [1]),
        },
        name="fit",
    )
    return {name: result[:, 0] for name, result in results.items()}


def _stretches(network: Network, block_days: int) -> tuple[Ints, dict[int, Floats | range]]:
    """Choose stretches evenly from the record. Return their columns, and their hours by start."""
    length, first = stretch_hours(block_days), int(np.floor(network.hours[0] + 0.5))
    filled = np.unique((network.hours - first + 0.5) // length).astype(int)
    chosen = np.sort(filled[spread(len(filled))[: 24 * constants.READ_DAYS // length]])
    starts = (first + length * chosen).tolist()
    columns, hours = zip(
        *(columns_between(network.hours - start, -0.5, length - 0.5) for start in starts),
        strict=True,
    )
    return np.r_[columns], dict(zip(starts, hours, strict=True))


def _fit_region(
    how: _FitOptions,
    year_length: float,
    gridded: bool,
    group: tuple[Sites, Ints],
    starts: dict[int, Floats | range],
    reports: Floats,
) -> blocks.Tiles:
    sites, nearest_first = group
    reports, hours = reports[nearest_first].astype(float), list(starts.values())
    if how.quality_control:
        where = Positions(sites.lat, sites.lon, sites.elevation)
        reports = sound_reports(reports, starts, where, year_length=year_length, gridded=gridded)
    reports = plausible(reports)
    counts = np.isfinite(reports).sum(axis=1)
    fitted = np.flatnonzero(counts > np.sort(counts)[-constants.FITTED_SITES :].min() / 2)[
        : constants.FITTED_SITES
    ]
    parts = np.split(reports[fitted], np.cumsum([len(times) for times in hours])[:-1], axis=1)
    stretches = [(np.asarray(t, float), part) for t, part in zip(hours, parts, strict=True)]
    options = {name: value for name, value in vars(how).items() if name != "kernel"}
    likelihood = training_likelihood(stretches, **options)
    if likelihood is not None:
        sites = sites.take(fitted)
        best = maximise(how.kernel, likelihood, sites.points, sites.elevation)
        if not best.converged:
            warn(f"The fit around {sites.labels[0]} did not converge. Try a simpler kernel.")
    elif len(reports) < constants.CANDIDATES:  # these are all the stations that there are
        raise ValueError(
            "The hourly dataset has too few valid reports to fit: it needs two days or more. Check "
            "its selection, its units, and that its values are not stuck."
        )
    else:
        warn(f"There are too few reports around {sites.labels[0]}, so its kernel is not fitted.")
        best = Optimum(kernels.parameters(how.kernel), np.nan, False)
    results = {**vars(best), "n_reports": likelihood.reports if likelihood else 0}
    return {name: np.asarray(value)[None, None] for name, value in results.items()}
