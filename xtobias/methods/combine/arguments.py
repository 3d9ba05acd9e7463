"""The base period, the steps and the groups that a user asks of `combine`."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xtobias.errors import warn
from xtobias.numerics.common.arrays import Bools, Ints
from xtobias.numerics.constants.periods import MIN_COVERAGE
from xtobias.stations.sites import load_metadata
from xtobias.stations.times import date_numbers, parse_date


def base_years(base: tuple[int, int], years: Ints, months: Ints, present: Bools) -> int:
    """Count the base years with a value, in the calendar month that has fewest.

    A month that has no value in any year is not counted.
    """
    inside = present & (base[0] <= years) & (years <= base[1])
    counts = [len(np.unique(years[inside & (months == m)])) for m in np.unique(months[present])]
    return min(counts, default=base[1] - base[0] + 1)


def is_thin(base: tuple[int, int], count: int) -> bool:
    """Whether so many years are too few to stand for the base period."""
    return count < MIN_COVERAGE * (base[1] - base[0] + 1)


def warn_of_base(base: tuple[int, int], count: int, where: str = "") -> None:
    """Say that the anomalies are not from the whole base period."""
    warn(
        f"The series{where} has values in as few as {count} of the {base[1] - base[0] + 1} years "
        f"of base={base!r}, so its anomalies are from those years alone. Choose a base period that "
        "the record covers."
    )


def step_starts(dataset: xr.Dataset, steps: Any) -> Ints:
    """Return where in time each station's step starts, or 0 for a station without one."""
    stations, times = dataset.indexes["station"], dataset.indexes["time"]
    if isinstance(steps, xr.DataArray):
        steps = steps.to_series() if steps.ndim else steps.to_numpy()[()]
    if not isinstance(steps, Mapping | pd.Series):
        steps = {} if steps is None else dict.fromkeys(stations, steps)
    dates = date_numbers(times)
    starts = np.zeros(len(stations), int)
    for label, date in steps.items():
        if label not in stations:
            raise ValueError(
                f"steps= names the station {label!r}. Use one such as {stations[0]!r}."
            )
        number = parse_date(date)
        start = 0 if number is None else np.searchsorted(dates, number)
        if not 0 < start < len(times):
            raise ValueError(
                f"steps= has {date!r}, which is not a date within the record. Give one such as "
                f"'1985-06', after {times[0]} and no later than {times[-1]}."
            )
        starts[stations.get_loc(label)] = start
    return starts


def station_groups(dataset: xr.Dataset, name: Hashable | None) -> tuple[np.ndarray, list[Ints]]:
    """Return the label and the stations of each group."""
    if name is None:
        return np.zeros(1), [np.arange(dataset.sizes["station"])]
    choices = [key for key, v in dataset.variables.items() if v.dims == ("station",)]
    if not isinstance(name, Hashable) or name not in choices:
        raise ValueError(
            f"groups= must name a variable with one label for each station, out of {choices}. "
            "Add one with .assign_coords(cell=('station', labels))."
        )
    values = load_metadata(dataset[name])
    if (unlabelled := pd.isna(values)).any():
        raise ValueError(
            f"{name!r} is missing for the stations "
            f"{dataset['station'].to_numpy()[unlabelled][:5].tolist()}. Label or drop them."
        )
    labels, which = np.unique(values, return_inverse=True)
    return labels, [np.flatnonzero(which == group) for group in range(len(labels))]
