"""Scoring the infilling methods on years that are hidden from their fit."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xtobias import blocks
from xtobias.methods.infill.records import ELEMENTS, Records
from xtobias.numerics.common.arrays import Ints
from xtobias.numerics.infill.record import METHODS, Estimator, Neighbourhood, fill
from xtobias.numerics.infill.scores import PERCENTILES, RUN_LENGTHS, score
from xtobias.stations import cf
from xtobias.stations.arguments import check_choice, check_count, check_flag

_BEYOND = "at or beyond the threshold"
_TAIL, _RUNS = ("percentile",), ("percentile", "run_length")


def _number(long_name: str, units: str = "1") -> dict[str, str]:
    return {"long_name": long_name, "units": units}


_SCORES: dict[str, tuple[type, tuple[str, ...], dict[str, str]]] = {
    "days": (np.int32, (), _number("hidden days that were estimated")),
    "bias": (float, (), cf.difference_attrs("mean of estimated minus recorded")),
    "absolute_error": (float, (), cf.difference_attrs("mean absolute error")),
    "threshold": (
        float,
        _TAIL,
        _number("percentile of the record", "degC") | {"units_metadata": "temperature: on_scale"},
    ),
    "recorded_count": (np.int32, _TAIL, _number(f"recorded days {_BEYOND}")),
    "estimated_count": (np.int32, _TAIL, _number(f"estimated days {_BEYOND}")),
    "recovered": (float, _TAIL, _number("estimated count over recorded count", "percent")),
    "tail_bias": (float, _TAIL, cf.difference_attrs(f"bias on days recorded {_BEYOND}")),
    "tail_absolute_error": (
        float,
        _TAIL,
        cf.difference_attrs(f"mean absolute error on days recorded {_BEYOND}"),
    ),
    "recorded_runs": (np.int32, _RUNS, _number(f"recorded spells {_BEYOND}")),
    "estimated_runs": (np.int32, _RUNS, _number(f"estimated spells {_BEYOND}")),
}


def validate_infill(
    dataset: xr.Dataset,
    *,
    methods: str | Sequence[str],
    folds: int,
    neighbours: int,
    match_counts: bool,
    moves: Any,
    names: Mapping[str, Hashable] | None,
) -> xr.Dataset:
    """Score the methods on hidden years. See `WorkflowMethods.validate_infill`."""
    methods = [methods] if isinstance(methods, str) else list(dict.fromkeys(methods))
    for method in methods or [""]:
        check_choice("methods", method, METHODS)
    check_count("folds", folds, 2)
    check_flag("match_counts", match_counts)
    records = Records.of(dataset, neighbours, moves, names)
    if np.ptp(records.year) == 0:
        raise ValueError(
            f"The record covers only {records.year[0]}. Validation hides whole years, so it needs "
            "two or more."
        )
    coords = {  # A dimension called "method" could not be selected by keyword.
        "estimator": ("estimator", methods, {"long_name": "infilling method"}),
        "element": ("element", list(ELEMENTS), {"long_name": "daily extreme"}),
        "percentile": ("percentile", list(PERCENTILES), _number("percentile", "percent")),
        "run_length": ("run_length", list(RUN_LENGTHS), _number("least days in a spell")),
    }
    result = xr.Dataset(coords=records.sites.coords() | coords)
    scores = records.map(
        partial(_score_station, methods, match_counts, records.year % folds),
        {
            name: (dtype, [result.sizes[dim] for dim in ("estimator", "element", *dims)])
            for name, (dtype, dims, _) in _SCORES.items()
        },
        "validate-infill",
    )
    for name, (_, dims, attrs) in _SCORES.items():
        result[name] = ("station", "estimator", "element", *dims), scores[name], attrs
    options: dict[str, Any] = {
        "folds": folds,
        "neighbours": neighbours,
        "match_counts": match_counts,
    }
    if moves is not None:
        options["moves"] = records.move_dates
    title = "Skill of infilling on years hidden from the fit"
    return result.assign_attrs(cf.provenance("validate_infill", title, **options))


def _score_station(
    methods: list[str], match_counts: bool, fold: Ints, near: Neighbourhood
) -> blocks.Tiles:
    recorded = near.usable[:, 0]
    scores = []
    for method in methods:
        estimator = Estimator(method, match_counts)
        estimated = np.full_like(recorded, np.nan)
        for hidden in fold == np.unique(fold)[:, None]:
            values, _ = fill(near.without(hidden), estimator, hidden & np.isfinite(recorded))
            estimated[:, hidden] = values[:, hidden]
        scores.append(list(map(score, recorded, estimated)))
    return {name: np.array([[s[name] for s in row] for row in scores]) for name in _SCORES}
