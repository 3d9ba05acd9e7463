"""Combining a network with any pattern of gaps, one season at a time."""

from dataclasses import dataclass
from enum import IntFlag, auto
from typing import Any, Self

import numpy as np
from scipy.special import stdtr

from xtobias.numerics.combine.twoway import TwoWayFit, largest_network
from xtobias.numerics.common.arrays import Bools, Floats, Ints


class Link(IntFlag):
    """Whether a station has an offset, and if not, why."""

    COMBINED = auto()
    NO_DATA = auto()
    NO_OVERLAP = auto()


@dataclass(frozen=True)
class Design:
    """Each time's `month` from 0 to 11, whether it is in the base period, and the model's form."""

    month: Ints
    base: Bools
    monthly: bool
    count_weights: bool

    @property
    def seasons(self) -> Bools:
        """The times that share each of a station's offsets."""
        return self.month == np.arange(12)[:, None] if self.monthly else self.month[None] >= 0


@dataclass(frozen=True)
class Departures:
    """All that the fit needs of the draws' departures from their mean, since it is linear in them.

    `means` are over the stations, shaped (time, draw). `sums` are each station's weighted
    departures from those, shaped (station, season, draw), and add up over stretches of time.
    """

    means: Floats
    sums: Floats

    @classmethod
    def of(cls, departures: Floats, seasons: Bools, *, count_weights: bool) -> Self:
        """Reduce departures shaped (station, time, draw), which are NaN in the gaps."""
        count = np.isfinite(departures[..., 0]).sum(axis=0)
        means = np.nansum(departures, axis=0) / np.maximum(count, 1)[:, None]
        weights = seasons * (count if count_weights else 1.0)
        return cls(means, weights.astype(float) @ np.nan_to_num(departures - means))


def solve(
    values: Floats, design: Design, step_index: Ints, departures: Departures | None = None
) -> dict[str, np.ndarray]:
    """Fit values shaped (station, time), and test each station for a step at its `step_index`.

    Whatever the data do not determine is NaN. An index of 0 asks for no test. With
    `departures`, the combined series and its anomaly are shaped (time, draw).
    """
    present, seasons = np.isfinite(values), design.seasons
    by_time = ("combined", "combined_standard_error", "anomaly", "anomaly_standard_error")
    out: dict[str, np.ndarray] = {name: np.full(values.shape[1], np.nan) for name in by_time}
    for name in ("offset", "offset_standard_error"):
        out[name] = np.full((len(values), len(seasons)), np.nan)
    for name in ("predicted", "predicted_standard_error"):
        out[name] = np.full(values.shape, np.nan)
    sums, squares, freedom = np.zeros((2, len(values))), 0.0, 0
    shifts = None if departures is None else departures.means.copy()

    # Chosen over the whole year first, so that the months cannot follow different networks.
    member = present & largest_network(present)[:, None]
    for season, in_season in enumerate(seasons):
        rows = np.flatnonzero(largest_network(member[:, in_season]))
        times = np.flatnonzero(in_season & member[rows].any(axis=0))
        if not len(rows):
            continue
        cells = np.ix_(rows, times)
        fit = TwoWayFit(values[cells], count_weights=design.count_weights)
        estimates: list[tuple[str, Any, Floats, Floats]] = [
            ("combined", times, fit.combined, fit.combined_variance),
            ("offset", (rows, season), fit.offset, fit.offset_variance),
            ("predicted", cells, fit.combined + fit.offset[:, None], fit.predicted_variance),
        ]
        month, base = design.month[times], design.base[times]
        for alike in month == np.unique(month[base])[:, None]:
            estimates.append(("anomaly", times[alike], *fit.anomalies(alike, alike & base)))
        for name, where, estimate, variance in estimates:
            out[name][where] = estimate
            out[f"{name}_standard_error"][where] = np.sqrt(fit.error_variance * variance.clip(0))
        if departures is not None and shifts is not None:
            shifts[times] -= fit.shares.T @ fit.offset_covariance @ departures.sums[rows, season]
        if step_index.any():
            sums[:, rows] += fit.step_sums(times >= step_index[rows, None])
        squares, freedom = squares + fit.squares, freedom + fit.freedom

    out["residual"] = np.where(present, values - out["predicted"], np.nan)
    out["station_count"] = np.isfinite(out["residual"]).sum(axis=0)
    has_data = np.transpose([present[:, in_season].any(axis=1) for in_season in seasons])
    out["status"] = np.select(
        [np.isfinite(out["offset"]), has_data], [Link.COMBINED, Link.NO_OVERLAP], Link.NO_DATA
    )
    score, information = sums[..., None]
    out |= _step_test(score, information, squares, freedom - 1)
    return out if shifts is None else out | _with_draws(out, shifts, design)


def _with_draws(out: dict[str, np.ndarray], shifts: Floats, design: Design) -> dict[str, Floats]:
    """Add each draw's `shifts`, shaped (time, draw), to the series, and their spread to its error.

    A saturated fit leaves no misfit to measure. It is then the stations' plain mean, whose error is
    that of the draws alone.
    """
    from_base, base = shifts.copy(), design.base & np.isfinite(out["combined"])
    for alike in design.month == np.unique(design.month[base])[:, None]:
        from_base[alike] -= shifts[alike & base].mean(axis=0)
    results = {}
    for name, shift in (("combined", shifts), ("anomaly", from_base)):
        results[name] = draws = out[name][:, None] + shift
        results[f"{name}_correction_error"] = spread = draws.std(axis=1, ddof=1)
        misfit = np.nan_to_num(out[f"{name}_standard_error"])
        results[f"{name}_standard_error"] = np.hypot(misfit, spread)
    return results


def _step_test(
    score: Floats, information: Floats, squares: float, freedom: int
) -> dict[str, Floats]:
    """Return the t-test of each step, added alone to the model, with one variance all year."""
    information = np.where((information > 1e-6) & (freedom > 0), information, np.nan)
    step = score / information
    with np.errstate(divide="ignore", invalid="ignore"):
        error = np.sqrt((squares - step * score).clip(0) / (freedom * information))
        p_value = 2 * stdtr(freedom, -np.abs(step / error))
    return {"step": step, "step_standard_error": error, "step_p_value": p_value}
