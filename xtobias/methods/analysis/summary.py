"""One row for each station of a corrected result: what it rests on, and how far to trust it."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xtobias import blocks
from xtobias.methods.analysis.timeline import Timeline, recorded_share
from xtobias.methods.analysis.verdict import VERDICTS, Evidence
from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.stations import cf
from xtobias.stations.cf import flag_bits, options_of
from xtobias.stations.network import on_axes
from xtobias.stations.sites import with_station_axis
from xtobias.stations.times import with_time_axis

_NEEDED = ("status", "tasmax_bias", "tasmin_bias", "obs_hour")
_OPTIONAL = ("days_with_neighbours", "neighbour_distance", "neighbours_served")
_MOST_HOURS_LISTED = 6


def _number(long_name: str, units: str = "1") -> tuple[type, dict[str, str]]:
    return float, {"long_name": long_name, "units": units}


def _text(long_name: str) -> tuple[type, dict[str, str]]:
    return object, {"long_name": long_name}


_COLUMNS = {
    "verdict": _text(f"how far to trust the correction: {', '.join(VERDICTS)}"),
    "reason": _text("reason for the verdict"),
    "first_year": _number("first year with a record"),
    "last_year": _number("last year with a record"),
    "days_recorded": _number("days whose measured Tx and Tn were used"),
    "recorded_share": _number("share of the days in the record's span that are recorded"),
    "obs_hours": _text("reading hours, with the period from which each held"),
    "obs_hour_changes": (np.int32, {"long_name": "changes of the reading hour", "units": "1"}),
    "neighbours": _number("hourly neighbours that served at some time"),
    "neighbour_share": _number("share of the days in the record's span with hourly neighbours"),
    "neighbour_distance": _number("median distance to the nearest hourly neighbour", "km"),
    "tasmax_bias": (float, cf.difference_attrs("mean of recorded minus corrected maximum")),
    "tasmin_bias": (float, cf.difference_attrs("mean of recorded minus corrected minimum")),
    "flags": _text("flags in the record's span, each with its count of periods"),
    "history": _text("each reading hour, after the day since 1970 from which it held"),
}


def summary(dataset: xr.Dataset, *, history: bool = False) -> xr.Dataset:
    """Do the work of `AnalysisMethods.summary`. `history` adds lists of (day, reading hour)."""
    result = corrected_result(dataset)
    share = recorded_share(result)
    arrays = {name: result[name] for name in (*_NEEDED, *_OPTIONAL) if name in result}
    arrays |= {} if share is None else {"share": share}
    members = blocks.station_groups(result.sizes["station"], 64)
    sizes = [len(result.indexes["station"][rows]) for rows in members]
    columns = {name: column for name, column in _COLUMNS.items() if history or name != "history"}
    timeline = Timeline.of(result)
    periods = timeline, timeline.lengths(timeline.stated), timeline.months // 12
    tiles = blocks.map_blocks(
        partial(_describe_block, partial(_describe, flag_bits(result["status"]), *periods)),
        [None] * len(members),
        [None],
        {
            name: blocks.Source(on_axes(array, "station", "time").data, members, [slice(None)])
            for name, array in arrays.items()
        },
        {name: blocks.Output(dtype, sizes, [1]) for name, (dtype, _) in columns.items()},
        name="summary",
    )
    return xr.Dataset(
        {name: ("station", tiles[name][:, 0], attrs) for name, (_, attrs) in columns.items()},
        result["station"].coords,
        cf.provenance("summary", "Summary of the corrected stations", source=options_of(result)),
    )


def corrected_result(dataset: xr.Dataset) -> xr.Dataset:
    """Return a result of `correct` by station and time, or say that this is none."""
    absent = [name for name in _NEEDED if name not in getattr(dataset, "data_vars", ())]
    if absent or not flag_bits(dataset["status"]):
        raise ValueError(
            f"This needs {absent or 'the flags in status'}, which it was not given. Use the result "
            "of .tobias.correct(), of which you may select stations and times."
        )
    result = with_time_axis(with_station_axis(dataset), "The result")
    if result.sizes["station"] == 0:
        raise ValueError("The result has no stations. Check the selection that made it.")
    return result


def _describe_block(
    describe: partial[dict[str, Any]], *_: None, **arrays: np.ndarray
) -> blocks.Tiles:
    tiles = {name: np.empty((len(arrays["status"]), 1), object) for name in _COLUMNS}
    for row in range(len(arrays["status"])):
        station = {name: array[row] for name, array in arrays.items()}
        for name, value in describe(station).items():
            tiles[name][row, 0] = value
    return tiles


def _describe(
    bits: Mapping[str, int],
    timeline: Timeline,
    lengths: Ints,
    years: Ints,
    station: Mapping[str, np.ndarray],
) -> dict[str, Any]:
    """Describe one station between its first and its last record, from arrays by period."""
    # The first release did not count the days of a month or a year.
    is_counted = "share" in station
    days = lengths * station.get("share", np.isfinite(station["tasmax_bias"]))
    recorded = np.flatnonzero(days > 0)
    span = slice(recorded[0], recorded[-1] + 1) if recorded.size else slice(None)
    alone = station["status"] & (bits["no_neighbours"] | bits["no_usable_record"]) > 0
    covered = station.get("days_with_neighbours", lengths * ~alone)
    if "days_with_neighbours" in station:
        # Of a period that the record enters late or leaves early, only its own days count.
        is_cut = station["status"] & bits["incomplete_period"] > 0
        lengths = np.where(is_cut, np.fmax(days, covered).round(), lengths)
    status, total = station["status"][span], max(lengths[span].sum(), 1)
    counts = {name: np.count_nonzero(status & bit) for name, bit in bits.items()}
    counts = {name: count for name, count in counts.items() if count and name != "estimated"}
    distances = station.get("neighbour_distance", np.full(len(days), np.nan))[span]
    distances = distances[np.isfinite(distances) & (covered[span] > 0)]
    evidence = Evidence(
        recorded_share=round(days.sum() / total, 9) if is_counted or not recorded.size else np.nan,
        neighbour_share=covered[span].sum(dtype=int) / total,
        neighbour_distance=float(np.median(distances)) if distances.size else np.nan,
        flags={name: count / len(status) for name, count in counts.items()},
        period=timeline.stated.noun,
    )
    served = station.get("neighbours_served")
    history = _history(timeline.days[recorded], station["obs_hour"][recorded])
    return {
        **dict(zip(("verdict", "reason"), evidence.verdict(), strict=True)),
        "first_year": years[recorded[0]] if recorded.size else np.nan,
        "last_year": years[recorded[-1]] if recorded.size else np.nan,
        "days_recorded": days.sum().round() if is_counted else np.nan,
        "recorded_share": evidence.recorded_share,
        "obs_hours": _in_words(history, timeline),
        "obs_hour_changes": max(len(history) - 1, 0),
        "neighbours": np.nan if served is None else np.bitwise_count(np.bitwise_or.reduce(served)),
        "neighbour_share": evidence.neighbour_share,
        "neighbour_distance": evidence.neighbour_distance,
        "tasmax_bias": _mean(station["tasmax_bias"], days),
        "tasmin_bias": _mean(station["tasmin_bias"], days),
        "flags": ", ".join(f"{name} ({count})" for name, count in counts.items()),
        "history": history,
    }


def _mean(values: Floats, weights: Floats) -> float:
    known = np.isfinite(values) & (weights > 0)
    return float(np.average(values[known], weights=weights[known])) if known.any() else np.nan


def _history(days: Ints, hours: Floats) -> list[tuple[int, float]]:
    """Return each reading hour with the first of the `days` on which it held."""
    days, hours = days[np.isfinite(hours)], hours[np.isfinite(hours)]
    starts = np.diff(hours, prepend=np.inf) != 0
    return list(zip(days[starts].tolist(), hours[starts].tolist(), strict=True))


def clock_time(hour: float) -> str:
    """Write an hour as a clock shows it."""
    return "{:02}:{:02}".format(*divmod(round(60 * hour), 60))


def _in_words(history: list[tuple[int, float]], timeline: Timeline) -> str:
    digits = {0: 10, 12: 4}.get(timeline.stated.months, 7)
    parts = [
        clock_time(hour) + (f" from {timeline.calendar.iso_date(day)[:digits]}" if k else "")
        for k, (day, hour) in enumerate(history[:_MOST_HOURS_LISTED])
    ]
    more = len(history) - len(parts)
    return ", ".join(parts) + (f", and {more} more" if more else "")
