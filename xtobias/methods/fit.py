"""Fitting the Gaussian process: region by region, each on a bounded sample of the record."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xtobias import blocks
from xtobias.errors import warn
from xtobias.methods.model import Model, nearest_centre
from xtobias.numerics.arrays import Bools, Floats, Ints
from xtobias.numerics.gp import kernels
from xtobias.numerics.gp.likelihood import DenseLikelihood, GridLikelihood, Likelihood
from xtobias.numerics.gp.optimise import maximise
from xtobias.numerics.gp.presets import PAPER_KERNELS, PRESETS
from xtobias.numerics.quality import faulty, plausible
from xtobias.numerics.reports import onto_hours
from xtobias.numerics.sphere import split_into_regions
from xtobias.stations.arguments import check_choice, check_count, check_flag
from xtobias.stations.cf import provenance
from xtobias.stations.network import Network
from xtobias.stations.sites import Sites

_REGION_SITES, _FITTED_SITES, _CANDIDATES, _GRID_REGIONS = 16, 8, 32, 64
# Days read from a long record, and the best covered of those that are fitted.
_READ_DAYS, _FITTED_DAYS = 1460, 370
# Bounds on the dense form: the reports in a block, and the sum of their cubes over the blocks.
_DENSE_REPORTS, _DENSE_WORK = 6000, 1e11
_FEWEST_REPORTS = 48


@dataclass(frozen=True)
class _Sample:
    """The blocks that are read, each as its reports' hours from its start, and how to fit them."""

    hours: list[Floats | range]
    block_hours: int
    dense: bool
    quality_control: bool


def fit(
    hourly: xr.Dataset,
    *,
    kernel: str | kernels.Kernel,
    adapt: bool | None,
    solver: str,
    block_days: int,
    quality_control: bool,
    names: Mapping[str, Hashable] | None,
) -> xr.Dataset:
    """Do the work of `TobiasAccessor.fit`."""
    form = _checked_kernel(kernel)
    adapt = kernel not in PAPER_KERNELS if adapt is None else adapt
    check_choice("solver", solver, ("auto", "grid", "dense"))
    check_count("block_days", block_days, maximum=15)
    check_flag("adapt", adapt)
    check_flag("quality_control", quality_control)
    network = Network(hourly, names)
    if solver == "auto":
        solver = "grid" if _is_regular(network.hours) else "dense"
    usable = np.ones(len(network.sites), bool)
    centres = _centres(network, usable)
    results = _fit(network, usable, centres, form, solver == "dense", block_days, quality_control)
    attrs = provenance(
        "fit",
        "Space-time Gaussian process for hourly air temperature",
        kernel=kernel if isinstance(kernel, str) else "custom",
        adapt=adapt,
        solver=solver,
        block_days=block_days,
        quality_control=quality_control,
    )
    return Model(form, adapt, results["parameters"], centres).to_dataset(results, attrs)


def default_model(network: Network, targets: Sites, own: Ints, quality_control: bool) -> Model:
    """Fit the regions that `targets` need, without their `own` rows if enough others remain."""
    usable = np.ones(len(network.sites), bool)
    usable[own] = 2 * len(own) > len(usable)
    centres = _centres(network, usable)
    centres = centres[np.unique(nearest_centre(centres, targets.points))]
    form = PRESETS["default"]
    results = _fit(network, usable, centres, form, False, 5, quality_control)
    return Model(form, True, results["parameters"], centres)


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


def _centres(network: Network, usable: Bools) -> Floats:
    points = network.sites.points[network.order[usable[network.order]]]
    size = max(_REGION_SITES, -(-len(points) // _GRID_REGIONS) if network.is_grid else 0)
    return np.array([region.mean(axis=0) for region in split_into_regions(points, size)])


def _fit(
    network: Network,
    usable: Bools,
    centres: Floats,
    kernel: kernels.Kernel,
    dense: bool,
    block_days: int,
    quality_control: bool,
) -> dict[str, Any]:
    nearest = network.nearest(centres, _CANDIDATES + int((~usable).sum()))
    ranked = [rows[usable[rows]][:_CANDIDATES] for rows in nearest]
    groups = [(network.sites.take(rows), rows.argsort().argsort()) for rows in ranked]
    temperatures, rows = network.temperatures([np.sort(rows) for rows in ranked])
    columns, hours = _sampled_blocks(network, block_days)
    ones, count = [1] * len(groups), len(kernels.parameters(kernel))
    results = blocks.map_blocks(
        partial(_fit_region, kernel),
        groups,
        [_Sample(hours, 24 * block_days, dense, quality_control)],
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


def _sampled_blocks(network: Network, block_days: int) -> tuple[Ints, list[Floats | range]]:
    """Choose blocks evenly from the record. Return their columns, and each block's own hours."""
    length, first = 24 * block_days, int(np.floor(network.hours[0] + 0.5))
    filled = np.unique((network.hours - first + 0.5) // length).astype(int)
    chosen = np.sort(filled[_spread(len(filled))[: _READ_DAYS // block_days]])
    columns, hours = [], []
    for start in (first + length * chosen).tolist():
        span, times = network.between(start, start + length)
        columns.append(np.arange(span.start, span.stop))
        regular = isinstance(times, range)
        hours.append(range(times[0] - start, times[-1] - start + 1) if regular else times - start)  # type: ignore[arg-type,operator]
    return np.concatenate(columns), hours


def _spread(count: int) -> Ints:
    """Order a range so that any first part covers it evenly and keeps no step with the seasons."""
    return np.argsort(np.arange(count) * (5**0.5 - 1) / 2 % 1, kind="stable")


def _fit_region(
    kernel: kernels.Kernel, group: tuple[Sites, Ints], sample: _Sample, reports: Floats
) -> blocks.Tiles:
    sites, nearest_first = group
    reports = plausible(reports[nearest_first].astype(float))
    counts = np.isfinite(reports).sum(axis=1)
    enough = np.sort(counts)[-_FITTED_SITES:].min() / 2
    fitted = np.flatnonzero(counts > enough)[:_FITTED_SITES]
    results: dict[str, Any] = {
        "parameters": kernels.parameters(kernel),
        "log_likelihood": np.nan,
        "n_reports": 0,
        "converged": False,
    }
    if counts[fitted].sum() >= _FEWEST_REPORTS:
        sites, likelihood = sites.take(fitted), _likelihood(reports[fitted], sample)
        best = maximise(kernel, likelihood, sites.points, sites.elevation)
        results = {**vars(best), "n_reports": likelihood.reports}
        if not best.converged:
            warn(f"The fit around {sites.labels[0]} did not converge. Try a simpler kernel.")
    elif len(reports) < _CANDIDATES:  # these are all the stations that there are
        raise ValueError(
            f"The hourly dataset has fewer than {_FEWEST_REPORTS} valid reports, too few to fit. "
            "Check its selection and its units."
        )
    else:
        warn(f"There are too few reports around {sites.labels[0]}, so its kernel is not fitted.")
    return {name: np.asarray(value)[None, None] for name, value in results.items()}


def _likelihood(reports: Floats, sample: _Sample) -> Likelihood:
    parts = np.split(reports, np.cumsum([len(hours) for hours in sample.hours])[:-1], axis=1)
    timed = [(np.asarray(hours), part) for hours, part in zip(sample.hours, parts, strict=True)]
    if not sample.dense:
        grid = np.hstack([onto_hours(t, part, 0, sample.block_hours) for t, part in timed])
        if sample.quality_control:
            grid[faulty(grid)] = np.nan
        values = grid.T.reshape(len(parts), sample.block_hours, -1)
        kept = _best_covered(np.isfinite(values).sum(axis=(1, 2)), sample)
        return GridLikelihood(values[kept] - np.nanmean(values[kept]))

    counts = np.array([np.isfinite(part).sum() for part in parts])
    if counts.max() > _DENSE_REPORTS:
        raise ValueError(
            f"A block has {counts.max()} reports, too many for the dense likelihood. Pass "
            "solver='grid', which puts them onto the hour, or a smaller block_days."
        )
    kept = _best_covered(counts, sample)
    kept = kept[: max(1, np.sum(np.cumsum(counts[kept] ** 3.0) <= _DENSE_WORK))]
    mean, listed = np.nanmean(reports), []
    for times, part in (timed[k] for k in kept):
        station, column = np.nonzero(np.isfinite(part))
        minutes = np.round(times[column] * 60).astype(int)
        listed.append((station, minutes, part[station, column] - mean))
    return DenseLikelihood(listed)


def _best_covered(counts: Ints, sample: _Sample) -> Ints:
    """Choose blocks by their share of reports, in coarse classes so that all seasons get in."""
    order = _spread(len(counts))
    order = order[np.argsort(-np.ceil(5 * counts[order] / counts.max()), kind="stable")]
    return order[counts[order] > 0][: -(-24 * _FITTED_DAYS // sample.block_hours)]
