"""Groups of options that the commands share, and how Typer is to show them."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal

import xarray as xr
from typer import Option
from typer.core import TyperCommand, TyperGroup

from xtobias.cli.inputs import RECORD
from xtobias.stations.schedule import has_reading

_INFERRED = ("infer", "complete")


class _PlainSwitches:
    """Shows no type beside a switch, which would suggest that it takes a value."""

    def get_params(self, ctx: Any) -> list[Any]:
        params = super().get_params(ctx)  # type: ignore[misc]
        for param in params:
            if getattr(param, "is_flag", False):
                param.metavar = ""
        return params


class Command(_PlainSwitches, TyperCommand):
    """One of the commands."""


class Commands(_PlainSwitches, TyperGroup):
    """All of the commands."""


def expand_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter as if they were the command's own."""
    parameters = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {
        p.name: p.annotation for p in parameters if is_dataclass(p.annotation)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @wraps(command)
    def run(**values: Any) -> None:
        built = {n: groups[n](**{key: values.pop(key) for key in members[n]}) for n in groups}
        command(**built, **values)

    flat = [q for p in parameters for q in (members[p.name].values() if p.name in groups else [p])]
    run.__signature__ = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in flat}
    return run


@dataclass(frozen=True)
class Observer:
    """When the record was read."""

    obs_hour: Annotated[
        str | None,
        Option(
            help="The reading hour (7, 17:30), a table of station, start and hour, 'infer', or "
            "'complete' to infer only where the record states none. By default, what the daily "
            "file states; for an id, 'complete'.",
            rich_help_panel=RECORD,
        ),
    ] = None
    tasmin_hour: Annotated[
        str | None, Option(help="Tn's reading hour, if it differs.", rich_help_panel=RECORD)
    ] = None
    tasmax_day_early: Annotated[
        bool,
        Option(
            "--tasmax-day-early",
            help="Tx is filed under the day before its reading.",
            rich_help_panel=RECORD,
        ),
    ] = False
    tasmin_day_early: Annotated[
        bool,
        Option(
            "--tasmin-day-early",
            help="Tn is filed under the day before its reading.",
            rich_help_panel=RECORD,
        ),
    ] = False

    def options(self, dayfirst: bool | None) -> dict[str, Any]:
        """Return the keywords of `correct` and `impute`."""
        hour = _hour("--obs-hour", self.obs_hour, dayfirst)
        if self.tasmin_hour is not None:
            if self.obs_hour in (None, *_INFERRED):
                raise ValueError("--tasmin-hour needs Tx's hour too. Give it with --obs-hour.")
            hour = {"tasmax": hour, "tasmin": _hour("--tasmin-hour", self.tasmin_hour, dayfirst)}
        early = {
            "tasmax_day_early": self.tasmax_day_early,
            "tasmin_day_early": self.tasmin_day_early,
        }
        return {"obs_hour": hour} | {name: True for name, is_early in early.items() if is_early}


def hours_are_stated(daily: xr.Dataset) -> bool:
    """Whether a record gives the hour of each of its readings."""
    return "obs_hour" in daily and not (has_reading(daily) & daily["obs_hour"].isnull()).any()


@dataclass(frozen=True)
class SamplerFlags:
    """How the ensemble is drawn."""

    draws: Annotated[int, Option(help="The size of the ensemble.")] = 100
    seed: Annotated[int, Option(help="The same seed gives the same result.")] = 0
    sampler: Annotated[Literal["exact", "stan"], Option(help="'stan' needs CmdStan.")] = "exact"
    neighbours: Annotated[int, Option(help="Hourly stations that serve each target.")] = 8
    sweeps: Annotated[
        int | None, Option(help="Passes between two draws: more than 4, if chains mix poorly.")
    ] = None

    def options(self) -> dict[str, Any]:
        """Return the keywords of `correct` and `impute`."""
        options = dict(vars(self))
        sweeps = options.pop("sweeps")
        return options | {"sampler_options": None if sweeps is None else {"sweeps": sweeps}}


def _hour(flag: str, text: str | None, dayfirst: bool | None) -> Any:
    if text is None or text in _INFERRED or (":" in text and text.replace(":", "").isdigit()):
        return text
    try:
        return float(text)
    except ValueError:
        if "://" not in text and not Path(text).exists():
            words = "'infer', 'complete', " if flag == "--obs-hour" else ""
            raise ValueError(
                f"{flag} {text} is neither an hour nor a file. Use 7, 17:30, {words}or the path of "
                "a table."
            ) from None
    from xtobias.io.readers import read_hour_history

    try:
        return read_hour_history(text)
    except ValueError:
        # The flag may be meant for the other files, so a table that shows its own order keeps it.
        return read_hour_history(text, dayfirst=dayfirst)
