"""What the commands print."""

import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr
from rich.console import Console

from xtobias.stations.text import printable

errors = Console(stderr=True, soft_wrap=True, markup=False, highlight=False)
_KEYWORDS = (
    "obs_hour|tz|extremes|stations|model|draws|seed|target_hour|neighbours|daily_neighbours|"
    "sampler|freq|start|end|near|radius|box|mirror"
)
_SWITCHES = "overwrite|resume|append|keep_draws|dayfirst|tasmax_day_early|tasmin_day_early"
# How long tidying up may take after Ctrl-C, in seconds.
_GRACE = 1.5


def say(text: str) -> None:
    """Print a line of results, in which no name from a file can command the terminal."""
    print(printable(text))


def shorten_warnings() -> None:
    """Print each warning of this process as one line."""

    def show(message: object, *_: Any, **__: Any) -> None:
        errors.print(f"Warning: {_in_flags(message)}")

    warnings.showwarning = show


@contextmanager
def in_one_line() -> Iterator[None]:
    """Print each warning, and any error that the user can mend, as one line."""
    with warnings.catch_warnings():
        shorten_warnings()
        try:
            yield
        except (ValueError, OSError, ImportError, RuntimeError) as error:
            errors.print(f"Error: {_in_flags(error)}")
            sys.exit(1)


@contextmanager
def stopping_at_once() -> Iterator[None]:
    """Answer Ctrl-C, and leave without waiting for running blocks. A store survives that."""
    watchdog = threading.Timer(_GRACE, os._exit, [130])

    def stop(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        watchdog.start()
        # The progress bar may hold the console's lock.
        os.write(
            2, b"\nStopped. To carry on, repeat the command, with --resume if it takes that.\n"
        )
        raise KeyboardInterrupt

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        if watchdog.is_alive():
            sys.stdout.flush()
            os._exit(130)
        signal.signal(signal.SIGINT, before)


@contextmanager
def remedies_for(kind: str) -> Iterator[None]:
    """Name the flags for the daily or the hourly files in a reader's error."""
    try:
        yield
    except ValueError as error:
        text = re.sub(r"\bunits=", f"--{kind}-units ", str(error))
        text = re.sub(r"\bcolumns=\{'(\w+)': ([^,}]+)[^}]*\}", rf"--{kind}-column \1=\2", text)
        text = re.sub(r"\bcolumns=", f"--{kind}-column ", text)
        raise ValueError(
            re.sub(r"\btz=", "--hourly-tz ", text) if kind == "hourly" else text
        ) from error


def _in_flags(message: object) -> str:
    """Turn the remedies that are written for Python into the command's own."""
    text = re.sub(rf"\b({_SWITCHES})=True", _flag, str(message))
    text = text.replace("dayfirst=False", "--monthfirst")
    text = text.replace("sampler_options={'sweeps': ...}", "--sweeps")
    text = re.sub(rf"\b({_KEYWORDS})=(?=([\w'\"(-])?)", lambda m: _flag(m) + " " * bool(m[2]), text)
    return printable(" ".join(text.split()))


def _flag(keyword: re.Match[str]) -> str:
    return "--" + keyword[1].replace("_", "-")


def left_out(kind: str, dataset: xr.Dataset) -> None:
    """Say what a reader set aside."""
    for name, count in dataset.attrs.items():
        if name.startswith(("masked_", "left_out_")) and count:
            say(f"In the {kind} files, {name.replace('_', ' ')}: {count:,}")


def fetched(daily: xr.Dataset, hourly: xr.Dataset) -> None:
    """Summarise the result of `fetch`."""
    for kind, dataset in (("daily", daily), ("hourly", hourly)):
        if count := dataset.sizes["station"]:
            first, last = dataset.indexes["time"][[0, -1]].strftime("%Y-%m-%d")
            say(f"Fetched {count:,} {kind} record{'s' * (count > 1)}, from {first} to {last}.")
            left_out(kind, dataset)


def stations(found: xr.Dataset) -> None:
    """List the result of `find_stations`."""
    for row in found.to_dataframe().itertuples():
        apart = f"{row.distance:5.0f} km " if "distance" in found else ""
        years = f"{row.first_year}-{row.last_year}"
        say(f"{row.Index} {row.lat:8.3f} {row.lon:8.3f} {years} {apart}{row.name}")
    if not found.sizes["station"]:
        say("No station there has temperatures in that span.")


def corrections(result: xr.Dataset) -> None:
    """Summarise the result of `correct`."""
    means = result[["tasmax_bias", "tasmin_bias"]].mean().compute()
    say(
        f"Recorded minus corrected, on average: Tx {float(means.tasmax_bias):+.2f} °C, "
        f"Tn {float(means.tasmin_bias):+.2f} °C"
    )
    flags(result)


def flags(result: xr.Dataset) -> None:
    """Count each flag, and the neighbours' masked reports."""
    status = result["status"]
    bits = zip(status.attrs["flag_meanings"].split(), status.attrs["flag_masks"], strict=True)
    counts = xr.Dataset({name: ((status & int(bit)) > 0).sum() for name, bit in bits})
    counts = counts.assign(masked=result["masked_reports"].sum()).compute()
    say(f"Estimated {int(counts.estimated):,} of {status.size:,} values, by station and date.")
    flagged = counts.drop_vars(["estimated", "masked"])
    listed = [f"{name} {int(count):,}" for name, count in flagged.items() if count]
    say(f"Flagged: {', '.join(listed) or 'nothing'}.")
    say(f"Neighbours' reports masked as faulty: {int(counts.masked):,}.")


def hours(result: xr.Dataset) -> None:
    """List each station's reading hours, with the date from which each held."""
    dates = result["time"].dt.strftime("%Y-%m-%d").to_numpy()
    for label in result["station"].to_numpy():
        one = result.sel(station=label).compute()
        starts = np.flatnonzero(one["changed"]).tolist()
        for first, stop in zip([0, *starts], [*starts, len(dates)], strict=True):
            hour = float(one["obs_hour"][first])
            if np.isnan(hour):
                say(f"{label}: too little data to tell")
                continue
            chance = float(one["probability"].sel(hour=int(hour))[first:stop].mean())
            early = "".join(
                f", {element} filed a day early"
                for element, name in (("Tx", "tasmax_day_early"), ("Tn", "tasmin_day_early"))
                if name in one and one[name][first]
            )
            say(f"{label}: from {dates[first]}, {hour:02.0f}:00 (probability {chance:.2f}){early}")


def model(result: xr.Dataset) -> None:
    """Summarise a fit."""
    result = result.compute()
    say(
        f"Fitted {int(result['n_reports'].sum()):,} reports; {int(result['converged'].sum())} of "
        f"{result.sizes['region']} regions converged."
    )
