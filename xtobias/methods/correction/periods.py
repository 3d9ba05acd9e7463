"""From one station's corrected days to its months, seasons or years.

All that is said of a period follows from *totals* over its days, which can be added up in any
grouping. So each calendar year totals its own piece of a winter, and a second task joins the two.
Draw i of one year continues draw i of the year before, which makes that winter one draw.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, Self

import numpy as np

from xtobias import blocks
from xtobias.methods.correction.ensemble import DIAGNOSTICS
from xtobias.methods.jobs.status import Status
from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.running import ratio
from xtobias.numerics.constants.periods import MIN_COVERAGE
from xtobias.stations.periods import Frequency
from xtobias.stations.times import Calendar

STATISTICS = {"tasmax": "maximum", "tasmin": "minimum", "tas": "mean"}
# The flags under which a reading cannot be compared with its corrected value.
NOT_COMPARABLE = {
    "tasmax": Status.TASMAX_IMPROBABLE | Status.TASMAX_BELOW_TASMIN,
    "tasmin": Status.TASMIN_IMPROBABLE | Status.TASMAX_BELOW_TASMIN,
}
_NOT_MEASURED_OR_USED = Status.CONTRADICTORY | Status.OBS_HOUR_UNKNOWN | Status.INFILLED_RECORD
COUNTS = ("days_recorded", "days_with_neighbours")

Totals = dict[str, np.ndarray]


@dataclass(frozen=True)
class Periods:
    """Consecutive periods: their `edges`, and the same `within` the record, in days since 1970."""

    edges: Ints
    within: Ints

    @classmethod
    def of(cls, frequency: Frequency, calendar: Calendar, days: range) -> Self:
        """Return those that touch some days."""
        edges = frequency.edges(calendar, days)
        return cls(edges, edges.clip(days.start, days.stop))

    def __len__(self) -> int:
        return len(self.edges) - 1

    def take(self, first: int, stop: int) -> Self:
        """Return some of them."""
        return type(self)(self.edges[first : stop + 1], self.within[first : stop + 1])


def daily_totals(
    drawn: Mapping[str, Floats], recorded: Mapping[str, Floats], diagnostics: Totals
) -> Totals:
    """Return each day's part in the totals, from draws shaped (day, draw).

    `recorded` has Tx, Tn or both. A day counts as recorded if all that it has were used.
    """
    status = diagnostics["status"]
    totals = {**diagnostics, **drawn}
    complete = status & _NOT_MEASURED_OR_USED == 0
    for name, faults in NOT_COMPARABLE.items():
        bias = recorded.get(name, np.nan) - drawn[name].mean(axis=1, dtype=float)
        sound = np.isfinite(bias) & (status & faults == 0)
        totals[f"{name}_bias"] = np.column_stack([np.where(sound, bias, 0), sound])
        if name in recorded:
            complete &= sound
    covered = status & (Status.ESTIMATED | Status.NO_NEIGHBOURS) == Status.ESTIMATED
    return totals | {"days_recorded": complete * 1, "days_with_neighbours": covered * 1}


def total_outputs(
    rows: Sequence[int], pieces: Sequence[int], draws: int
) -> dict[str, blocks.Output]:
    """Declare the totals other than the diagnostics, for so many pieces of periods in each year."""
    extra = dict.fromkeys(STATISTICS, (draws,)) | {f"{n}_bias": (2,) for n in NOT_COMPARABLE}
    shapes: dict[str, tuple[int, ...]] = {**extra, **dict.fromkeys(COUNTS, ())}
    return {name: blocks.Output(float, rows, pieces, shape) for name, shape in shapes.items()}


def add_up(totals: Totals, starts: Ints) -> Totals:
    """Join the days or the pieces, along the first axis, from each of `starts` to the next."""
    return {
        name: DIAGNOSTICS[name][2].reduceat(values, starts)
        if name in DIAGNOSTICS
        else np.add.reduceat(values, starts, dtype=float)
        for name, values in totals.items()
    }


def finish(totals: Totals, periods: Periods, keep_draws: bool) -> Totals:
    """Turn the totals of whole periods into results.

    A recorded mean is the corrected mean plus the bias of the days with a record. Without gaps that
    is the record's plain mean; with them it still stands for the same days as the corrected one.
    """
    length, held = np.diff(periods.edges), np.diff(periods.within)
    result = dict(totals)
    for name in STATISTICS:
        means = totals[name] / held[:, None]
        result[name] = means if keep_draws else means.mean(axis=1)
        result[f"{name}_standard_error"] = means.std(axis=1, ddof=1)
        if name in NOT_COMPARABLE:
            result[f"{name}_bias"] = bias = ratio(*totals[f"{name}_bias"].T)
            result[f"recorded_{name}"] = means.mean(axis=1) + bias
    thin = (length > 1) & (totals["days_recorded"] < MIN_COVERAGE * length)
    status = totals["status"].astype(int)
    status[status & Status.NO_USABLE_RECORD > 0] &= ~int(Status.ESTIMATED)
    status |= (held < length) * Status.INCOMPLETE_PERIOD | thin * Status.THIN_PERIOD
    return result | {"status": status}


def join_years(
    totals: Mapping[str, Any],
    years: Sequence[Periods],
    periods: Periods,
    members: Sequence[slice],
    outputs: Mapping[str, blocks.Output],
    keep_draws: bool,
) -> dict[str, Any]:
    """Finish `periods` from the `totals` of each year's pieces, shaped (station, piece, ...).

    A task has the periods whose first day in the record is in one year, so it reads two years.
    """
    piece_starts = np.concatenate([year.within[:-1] for year in years])
    first_piece = np.searchsorted(piece_starts, periods.within)
    new_years = [year.within[0] for year in years]
    cuts = np.unique([*np.searchsorted(periods.within[:-1], new_years), len(periods)]).tolist()
    spans = list(pairwise(cuts))
    columns = [slice(int(first_piece[a]), int(first_piece[b])) for a, b in spans]
    return blocks.map_blocks(
        partial(_join_block, keep_draws),
        [None] * len(members),
        [(periods.take(a, b), first_piece[a:b] - first_piece[a]) for a, b in spans],
        {name: blocks.Source(array, members, columns) for name, array in totals.items()},
        {
            name: blocks.Output(out.dtype, out.rows, np.diff(cuts).tolist(), out.extra)
            for name, out in outputs.items()
        },
        name="join-years",
    )


def _join_block(
    keep_draws: bool, _: None, span: tuple[Periods, Ints], **totals: np.ndarray
) -> blocks.Tiles:
    periods, starts = span
    stations = [
        finish(add_up({k: v[row] for k, v in totals.items()}, starts), periods, keep_draws)
        for row in range(len(totals["status"]))
    ]
    return {name: np.stack([station[name] for station in stations]) for name in stations[0]}
