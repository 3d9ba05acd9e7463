"""Finding and checking the unit of a file's temperatures."""

import numpy as np

from xtobias.io.readers.tally import Tally
from xtobias.io.readers.text.dates import DAY
from xtobias.io.readers.text.names import TENTHS, unit_in
from xtobias.numerics.common.arrays import Bools, Floats
from xtobias.numerics.constants.screening import PLAUSIBLE_CELSIUS
from xtobias.stations.units import Values, to_celsius

UNITS = ("degC", "degF", TENTHS, "K")

_NINES = (999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999)
MISSING_CODES = (-99.9, -99.99, *_NINES, *(-code for code in _NINES))


def parse_units(text: object) -> str:
    """Return the unit that a user's value names, or raise."""
    unit = unit_in(str(text))
    if unit is None or unit not in (*UNITS, "0.1 degF"):
        raise ValueError(f"units={text!r} is unknown. Use one of {', '.join(map(repr, UNITS))}.")
    return unit


def in_celsius(values: Values, unit: str) -> Values:
    """Convert from a unit, or from tenths of it."""
    if unit.startswith("0.1 "):
        return to_celsius(values / 10, unit.removeprefix("0.1 "))
    return to_celsius(values, unit)


def without_codes(values: Floats, unit: str | None = None) -> Floats:
    """Turn the numbers that stand for a missing value into NaN."""
    is_tenths = unit is not None and unit.startswith("0.1 ")
    codes = MISSING_CODES if is_tenths else (-99, *MISSING_CODES)
    return np.where(np.isin(values.round(2), codes), np.nan, values)


def is_impossible(celsius: Floats) -> np.ndarray:
    """Whether each temperature is beyond the world's records. NaN is not."""
    return (celsius < PLAUSIBLE_CELSIUS[0]) | (celsius > PLAUSIBLE_CELSIUS[1])


class _Histogram:
    """The distinct temperatures of a file, and how often each comes."""

    def __init__(self, values: Floats) -> None:
        distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
        real = ~np.isnan(without_codes(distinct))
        self.values, self.counts = distinct[real], counts[real]

    def __str__(self) -> str:
        return f"from {self.values[0]:g} to {self.values[-1]:g}"

    def misfits(self, unit: str) -> Bools:
        """Say which values a unit cannot explain."""
        return is_impossible(in_celsius(self.values, unit))

    def misfit(self, unit: str) -> float:
        """Return the share of misfits. A code that is repeated does not weigh as many."""
        misfits = self.misfits(unit)
        return min(misfits.mean(), np.average(misfits, weights=self.counts))

    def rules_out(self, unit: str) -> bool:
        """Whether a unit fails on more values than a few slips of the pen could explain."""
        if unit == TENTHS and (self.values % 1 != 0).any():
            return True
        misfit = self.misfit(unit)
        return bool(misfit > 0.5 or (misfit > 0.1 and self.misfits(unit).sum() > 2))

    def was_whole_fahrenheit(self, unit: str) -> bool:
        """Whether these are whole °F rounded to tenths of °C, as five in nine are by chance."""
        fahrenheit = in_celsius(self.values, unit) * 1.8
        whole = np.abs(fahrenheit - fahrenheit.round()) < 0.051 * 1.8
        is_evident = whole.sum() >= 25 and np.average(whole, weights=self.counts) > 0.9
        return bool(is_evident) and unit in ("degC", TENTHS)

    def is_usual_year(self, unit: str) -> bool:
        """Whether a year of these is like one outside the polar regions."""
        celsius = in_celsius(self.values, unit)
        cold, warm = np.percentile(celsius, [1, 99], weights=self.counts, method="inverted_cdf")
        return bool(15 < warm < 54 and warm - cold < 85)


def check_unit(values: Floats, unit: str, what: str) -> None:
    """Raise if more than the odd value is impossible in the unit that was stated."""
    found = _Histogram(values)
    if found.values.size == 0 or found.misfit(unit) <= 0.01:
        return
    fitting = [f"units={u!r}" for u in UNITS if found.misfit(u) <= 0.01 and not found.rules_out(u)]
    remedy = f"Pass {' or '.join(fitting)}, or correct" if fitting else "Correct or empty"
    raise ValueError(f"{what} runs {found}, which does not fit {unit}. {remedy} those cells.")


def infer_unit(
    values: Floats, seconds: Floats, likely: str | None, source: object, tally: Tally
) -> str:
    """Find an unstated unit from the values, or from what is `likely` in such a file, or raise."""
    found = _Histogram(values)
    if found.values.size == 0:
        return "degC"
    possible = [unit for unit in UNITS if not found.rules_out(unit)]
    converted = [unit for unit in possible if found.was_whole_fahrenheit(unit)]
    for units in (possible, converted, [unit for unit in possible if unit == likely]):
        if len(units) == 1:
            return units[0]
    doubt = f"{source} does not state its unit, and its temperatures run {found}."
    months = np.unique(seconds // (365.25 * DAY / 12) % 12)
    usual = [unit for unit in possible if found.is_usual_year(unit)]
    if months.size >= 10 and len(usual) == 1:
        tally.remark("unit", f"{doubt} They are read as {usual[0]}. Pass units= to settle it.")
        return usual[0]
    choices = " or ".join(f"units={unit!r}" for unit in possible)
    raise ValueError(f"{doubt} Pass {choices}." if possible else f"{doubt} Check the columns.")
