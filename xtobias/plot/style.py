"""What all figures share."""

import re
import textwrap
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from xtobias.numerics.common.arrays import Floats
from xtobias.stations.text import printable
from xtobias.stations.times import Calendar

# Okabe and Ito's palette, which stays distinct with every common colour blindness.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
SKY = "#56B4E9"
PURPLE = "#CC79A7"
GREY = "#777777"
PALE = "#E8E8E8"
BLACK = "#000000"
CYCLE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY, BLACK)
COLORMAP = "viridis"
# Each extreme's symbol, colour and marker.
EXTREMES = {"tasmax": ("Tx", VERMILION, "^"), "tasmin": ("Tn", BLUE, "v")}
_LONGEST_NAME, _LABEL_WIDTH = 32, 44
_UNITS = {"degC": "°C", "K2": "°C²", "/(10 year)": " a decade"}


def text(label: object, longest: int = _LONGEST_NAME) -> str:
    """Return a user's text in the form in which Matplotlib draws it as it is.

    Dollar signs would start a formula, and a leading underscore would hide a legend's entry.
    """
    shown = printable(label)
    shown = shown if len(shown) <= longest else shown[: longest - 1] + "…"
    return re.sub("^_", "\N{ZERO WIDTH SPACE}_", shown).replace("$", r"\$")


def axis_label(name: object, units: object = None) -> str:
    """Return the label of an axis, on as many lines as it needs to fit."""
    units = "" if units in (None, "1") else str(units)
    for written, shown in _UNITS.items():
        units = units.replace(written, shown)
    label = text(name, 2 * _LABEL_WIDTH) + (f" ({text(units)})" if units else "")
    # Each line is parsed alone, so none may end between a backslash and its dollar sign.
    return "\n".join(textwrap.wrap(label, _LABEL_WIDTH, break_long_words=False))


def axes(ax: Axes | None) -> Axes:
    """Return the user's axes, or those of a new figure."""
    if ax is None:
        _, ax = plt.subplots(figsize=(8, 4), layout="constrained")
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def legend(ax: Axes, columns: int = 4) -> None:
    """Put the legend above the data, where it hides none."""
    if not ax.get_legend_handles_labels()[1]:
        return
    drawn = ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        borderaxespad=0.2,
        fontsize="small",
    )
    # A long series has lines and dots too fine to tell by their colour.
    for line in drawn.get_lines():
        line.set(linewidth=max(line.get_linewidth(), 1), markersize=max(line.get_markersize(), 4))
        line.set(markeredgewidth=max(line.get_markeredgewidth(), 0.5), alpha=1)


def weight(x: Floats) -> float:
    """Return the factor by which a line through so many points is thinned."""
    return float(np.clip((500 / len(x)) ** 0.5, 0.25, 1))


def band(ax: Axes, x: Floats, values: Floats, spread: Floats, colour: str, **more: Any) -> None:
    """Shade `spread` to either side of a line. A value that stands alone gets a bar instead."""
    low, high = values - spread, values + spread
    ax.fill_between(x, low, high, color=colour, alpha=0.25, lw=0, **more)
    known = np.pad(np.isfinite(low), 1)
    if (alone := known[1:-1] & ~known[:-2] & ~known[2:]).any():
        ax.errorbar(x[alone], values[alone], spread[alone], fmt="none", color=colour, capsize=3)


def station_lines(labels: np.ndarray) -> list[dict[str, Any]]:
    """Style a line for each station. Too many to tell apart are thin, alike and unlabelled."""
    if len(labels) > len(CYCLE):
        alpha = min(0.6, 3 / len(labels) ** 0.5)
        return [{"color": BLUE, "linewidth": 0.6, "alpha": alpha}] * len(labels)
    return [{"color": c, "label": text(label)} for c, label in zip(CYCLE, labels, strict=False)]


def time_axis(ax: Axes, calendar: Calendar, label: str = "Date") -> None:
    """Put dates on an x axis whose values come from `time_positions`."""
    ax.set_xlabel(label)
    ax.margins(x=0.02)
    if calendar.is_real:
        ax.xaxis_date()
        most = int(np.clip(2 * ax.bbox.width / ax.figure.dpi + 1, 7, 13))
        ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=most))
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    else:  # Matplotlib knows no model calendars
        ax.xaxis.set_major_locator(ticker.MaxNLocator(5, integer=True, min_n_ticks=1))
        ax.xaxis.set_major_formatter(lambda day, _: calendar.iso_date(int(day)))


def time_positions(hours: Floats, calendar: Calendar) -> Floats:
    """Return where hours since 1970 stand on a `time_axis`."""
    return hours / 24 + (dates.date2num(np.datetime64(0, "D")) if calendar.is_real else 0)


def hour_axis(axis: Axis, result: xr.Dataset) -> None:
    """Put the 24 reading hours on an axis, and name their clock if the result has just one."""
    zones = set(np.ravel(result.get("tz", [])))
    clock = str(zones.pop()) if len(zones) == 1 else "local clock"
    if re.fullmatch(r"-?[\d.]+", clock):
        clock = f"UTC{float(clock):+g}".removesuffix("+0")
    axis.set_label_text(f"Hour of the reading ({text(clock)})")
    axis.set_major_locator(ticker.FixedLocator(range(3, 25, 3)))
