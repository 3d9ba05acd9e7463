"""Everything that the report shows, as plain data. Times are years with a fraction."""

import warnings
from collections.abc import Hashable
from typing import Any

import dask
import numpy as np
import xarray as xr

from xtobias.errors import TobiasWarning
from xtobias.methods.analysis.summary import corrected_result, summary
from xtobias.methods.analysis.timeline import Timeline, mean_of_draws, period_means
from xtobias.methods.analysis.trend import is_long_enough, trend
from xtobias.methods.analysis.verdict import percent
from xtobias.methods.analysis.yearly import before_and_after, years_of
from xtobias.methods.combine.fit import combine
from xtobias.methods.jobs.record import ELEMENTS
from xtobias.methods.jobs.status import Status
from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.screening.runs import spans
from xtobias.plot import outlines
from xtobias.report import methods
from xtobias.stations.periods import Frequency
from xtobias.stations.sites import Sites
from xtobias.stations.text import printable
from xtobias.stations.times import Calendar

# A shorter record is shown by month or by day, and has no trends.
_LEAST_YEARS, _LEAST_MONTHS = 5, 4
# Enough to sort a record that lacks one day below a whole one.
_DIGITS: dict[Hashable, int] = {"recorded_share": 6, "neighbour_share": 6}


def content(dataset: xr.Dataset) -> dict[str, Any]:
    """Compute the report of a result of `correct`."""
    result = corrected_result(dataset)
    sites, timeline = Sites.of(result, "The result"), Timeline.of(result)
    frequency = _shown_frequency(timeline)
    # As arrays in one pass, because dask cannot optimise two Datasets that share their tasks.
    parts = summary(result, history=True), _series(result, frequency)
    arrays = dask.compute(*({name: v.data for name, v in part.items()} for part in parts))
    rows, series = (part.copy(data=own) for part, own in zip(parts, arrays, strict=True))
    shown = Timeline.of(series)
    has_trends = frequency.months == 12 and is_long_enough(shown)
    trends = trend(series, ELEMENTS, span=None, min_coverage=0) if has_trends else xr.Dataset()
    lon = outlines.around(sites.lon, outlines.middle(sites.lon))
    columns = {name: array for name, array in (*rows.items(), *trends.items()) if name != "history"}
    start, stop = frequency.bounds(shown.calendar, shown.days)
    return {
        "period": frequency.noun,
        "dates": list(map(shown.calendar.iso_date, start)),
        "times": _plain(_in_years(shown.calendar, (start + stop) // 2), 4),
        "limits": _plain(_in_years(shown.calendar, np.array([start[0], stop[-1]])), 4),
        "stations": {
            "name": list(map(printable, sites.labels)),
            "lon": _plain(lon),
            "lat": _plain(sites.lat),
            **{
                str(name): _plain(array.to_numpy(), _DIGITS.get(name, 3))
                for name, array in columns.items()
            },
            "recorded_percent": _percents(rows["recorded_share"].to_numpy()),
            "neighbour_percent": _percents(rows["neighbour_share"].to_numpy()),
            "history": [_history(shown.calendar, runs) for runs in rows["history"].to_numpy()],
            "alone": [
                [[s.start, s.stop] for s in spans(row)] for row in series["alone"].to_numpy()
            ],
        },
        "bias": {name: _bias(series, name) for name in ELEMENTS},
        "network": {name: _network(series, name, has_trends) for name in ELEMENTS},
        "outlines": _outlines(lon, sites.lat),
        **methods.account(result, rows, has_trends=has_trends),
    }


def _shown_frequency(timeline: Timeline) -> Frequency:
    months, own = np.ptp(timeline.months) + max(timeline.frequency.months, 1), timeline.frequency
    if months >= 12 * _LEAST_YEARS:
        years = years_of(timeline)
        # A selection, such as of the summer months, makes up no whole years.
        if timeline.lengths(own).sum() > 0.9 * 365 * months / 12:
            return years
    return Frequency(1) if own.is_daily and months >= _LEAST_MONTHS else own


def _series(result: xr.Dataset, frequency: Frequency) -> xr.Dataset:
    """Return the means that are shown, their errors, and which periods mostly lack neighbours."""
    timeline = Timeline.of(result)
    series = xr.merge(
        [before_and_after(result, name, frequency) for name in ELEMENTS], compat="equals"
    )
    # The count alone would not do, as it is also low where the record covers part of a period.
    alone = 1.0 * ((result["status"] & int(Status.NO_NEIGHBOURS)) > 0)
    if "days_with_neighbours" in result:
        lengths = xr.DataArray(timeline.lengths(timeline.stated), dims="time")
        alone = alone * (1 - result["days_with_neighbours"] / lengths)
    alone = period_means(alone, timeline, frequency)[0]
    series["alone"] = alone.dims, (alone > 0.5).data
    for name in ELEMENTS:
        error = f"{name}_standard_error"
        if "realization" in series[name].dims:
            series[f"{name}_error"] = series[name].std("realization", ddof=1, skipna=False)
        elif frequency == timeline.frequency and error in result:
            series[f"{name}_error"] = result[error].where(series[name].notnull())
    return series.drop_attrs(deep=False).transpose(..., "station", "time")


def _bias(series: xr.Dataset, name: str) -> dict[str, Any]:
    bias, error = series[f"recorded_{name}"] - mean_of_draws(series[name]), f"{name}_error"
    return {
        "values": _plain(bias.to_numpy(), 2),
        "error": _plain(series[error].to_numpy()) if error in series else None,
    }


def _network(series: xr.Dataset, name: str, has_trends: bool) -> dict[str, Any]:
    """Combine all stations, before and after their correction."""
    options: dict[str, Any] = {"base": None, "steps": None, "groups": None, "min_coverage": 0}
    with warnings.catch_warnings():
        # The page itself counts the stations that are left out.
        warnings.filterwarnings("ignore", ".*never overlap", TobiasWarning)
        after, before = (
            combine(series, key, offsets="single", weights="equal", **options)
            for key in (name, f"recorded_{name}")
        )
    both = xr.Dataset({"mean": after["combined"], "recorded_mean": before["combined"]})
    trends = trend(both, "mean", span=None, min_coverage=0) if has_trends else xr.Dataset()
    error = after.get("combined_correction_error")
    return {
        "corrected": _plain(mean_of_draws(both["mean"]).to_numpy()),
        "recorded": _plain(both["recorded_mean"].to_numpy()),
        "error": None if error is None else _plain(error.to_numpy()),
        "stations": int(after["offset"].notnull().sum()),
        **{str(key).replace("mean_", ""): _plain(v.to_numpy()) for key, v in trends.items()},
    }


def _outlines(lon: Floats, lat: Floats) -> dict[str, Any]:
    margin = 2 * np.max([np.ptp(lon), np.ptp(lat), 4])
    return {
        layer: [_plain(line.ravel(), 2) for line in outlines.lines_near(layer, lon, lat, margin)]
        for layer in outlines.LAYERS
    }


def _history(calendar: Calendar, runs: list[tuple[int, float]]) -> list[list[float]]:
    if not runs:
        return []
    days, hours = map(np.array, zip(*runs, strict=True))
    return list(_plain(np.column_stack([_in_years(calendar, days), hours]), 4))


def _in_years(calendar: Calendar, days: Ints) -> Floats:
    """Turn days since 1970 into years, of which every month is a twelfth."""
    year, month, day = calendar.dates(days)
    return year + (month - 1 + (day - 1) / 31) / 12


def _percents(shares: Floats) -> list[str]:
    """Write shares here and not in the page, so that they round as the verdicts do."""
    return [percent(share) if np.isfinite(share) else "–" for share in shares]


def _plain(values: np.ndarray, digits: int = 3) -> Any:
    """Return what JSON can hold: printable text, and rounded numbers with null for NaN."""
    if values.dtype == object:
        return list(map(printable, values))
    rounded = np.array(values.astype(float).round(digits), object)
    rounded[~np.isfinite(values)] = None
    return rounded.tolist()
