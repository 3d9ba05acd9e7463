"""Recognising temperatures that are in another unit than they claim."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from xtobias.numerics.common.arrays import Bools, Floats
from xtobias.numerics.common.quality import plausible
from xtobias.numerics.constants import screening as constants
from xtobias.numerics.screening.runs import evidence, grown, median

# What the values may really be in, the likeliest first, and the way from there to °C.
MISTAKES: dict[str, Callable[[Floats], Floats]] = {
    "°F": lambda x: (x - 32) / 1.8,
    "K": lambda x: x - 273.15,
    "tenths of °C": lambda x: x / 10,
    "tenths of °F": lambda x: (x / 10 - 32) / 1.8,
    "°C, but converted as if °F": lambda x: 1.8 * x + 32,
    "°C, but converted as if K": lambda x: x + 273.15,
    "°C, but divided by 10": lambda x: 10 * x,
}


def zonal_climate(lat: ArrayLike, days: ArrayLike, year_length: float = 365.2425) -> Floats:
    """Return a rough mean temperature at sea level, on days since 1970. It tells °F from °C."""
    mean, amplitude = (
        np.interp(np.abs(lat), constants.ZONAL_LATITUDES, table)
        for table in (constants.ZONAL_MEANS, constants.ZONAL_AMPLITUDES)
    )
    season = np.cos(2 * np.pi * (np.asarray(days) - constants.WARMEST_DAY) / year_length)
    return mean + np.sign(lat) * amplitude * season


def mistaken_unit(values: Floats, expected: Floats, tolerance: float) -> str | None:
    """Name the first of the `MISTAKES` whose undoing brings values near to the `expected` ones.

    A site that is merely cold is not mistaken, so the changes from day to day must fit better too.
    """
    as_given = (values - expected).ravel()
    limit = min(tolerance, constants.UNIT_MISFIT * float(median(np.abs(as_given))))
    given, wanted = _change(values), _change(expected + 0 * values)
    enough = np.isfinite(as_given).sum() >= constants.SLOPE_READINGS
    least, most = constants.CHANGE_RANGE
    impossible = np.isnan(plausible(median(values.ravel())))
    # Without changes to compare, only warmth tells, since heights and cold spells explain cold.
    is_warm = median(as_given) > constants.ZONAL_TOLERANCE
    for name, undo in MISTAKES.items():
        undone = _change(undo(values))
        if enough and wanted > least and not impossible:
            fits = abs(np.log(undone / wanted)) < abs(np.log(given / wanted))
        else:
            fits = (impossible or is_warm) and least < undone < most
        if fits and float(median(np.abs(undo(values) - expected).ravel())) < limit:
            return name
    return None


def _change(values: Floats) -> float:
    """Return the usual change from one day to the next."""
    return float(median(np.abs(np.diff(values)).ravel())) + 1e-6


def in_unit(unit: str, seeds: Bools, values: Floats, expected: Floats, scale: float) -> Bools:
    """Mark the runs around some `seeds` that fit the `expected` values better in that unit."""
    gain = np.abs(values - expected) - np.abs(MISTAKES[unit](values) - expected)
    return grown(seeds, evidence(gain, scale), constants.RUN_PENALTY) & np.isfinite(values)


def is_nearer(unit: str, values: Floats, climate: Floats) -> bool:
    """Say whether undoing a mistake suits the `climate`. If not, the reference is what is wrong."""

    def oddness(celsius: Floats) -> float:
        change = np.fmax(_change(celsius), constants.CHANGE_RANGE[0] / 3)
        level = median(np.abs(celsius - climate).ravel()) / constants.ZONAL_TOLERANCE
        return float(1.5 * level + abs(np.log(change / constants.USUAL_CHANGE)))

    return oddness(MISTAKES[unit](values)) < oddness(values)
