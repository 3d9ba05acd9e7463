"""Speaking to the terminal: results, warnings and errors as single lines, and Ctrl-C."""

import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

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
