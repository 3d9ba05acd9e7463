"""Groups of options that the commands share, and the reading of the files that they name."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal

import xarray as xr
from typer import Argument, Option

import xtobias
from xtobias.cli import report
from xtobias.stations.times import Calendar, with_time_axis

_FILES, _RECORD = "Reading files", "The record"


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
class Reading:
    """How to read files that do not explain themselves."""

    stations: Annotated[
        list[Path] | None,
        Option(
            help="Positions: ghcnd-stations.txt, isd-history.csv or a table. May be repeated.",
            rich_help_panel=_FILES,
        ),
    ] = None
    hourly_units: Annotated[
        str | None, Option(help="degC, degF, '0.1 degC' or K.", rich_help_panel=_FILES)
    ] = None
    hourly_tz: Annotated[
        str | None, Option(help="The clock of the hourly files.", rich_help_panel=_FILES)
    ] = None
    hourly_column: Annotated[
        list[str] | None,
        Option(help="Name a column, as in tas=Luft. May be repeated.", rich_help_panel=_FILES),
    ] = None
    dayfirst: Annotated[
        bool | None,
        Option("--dayfirst/--monthfirst", help="How to read 01/02/2024.", rich_help_panel=_FILES),
    ] = None


def hourly_files(paths: list[str], reading: Reading) -> xr.Dataset:
    """Read the neighbours, as dask arrays so that the work can be shared and shown."""
    with report.remedies_for("hourly"):
        hourly = xtobias.read_hourly(
            paths,
            stations=reading.stations or None,
            columns=_columns(reading.hourly_column),
            units=reading.hourly_units,
            tz=reading.hourly_tz,
            dayfirst=reading.dayfirst,
        )
    report.left_out("hourly", hourly)
    return hourly if hourly.chunks else hourly.chunk(time=10_000)


@dataclass(frozen=True)
class Files:
    """A daily record and its neighbours."""

    daily: Annotated[str, Argument(help="The daily file, store or quoted pattern.")]
    hourly: Annotated[list[str], Argument(help="Hourly files, patterns or stores.")]
    model: Annotated[Path | None, Option(help="A store from 'xtobias fit'.")] = None
    tz: Annotated[
        str | None,
        Option(
            help="The observer's clock: an IANA name or hours east of UTC. By default, local time.",
            rich_help_panel=_RECORD,
        ),
    ] = None
    extremes: Annotated[
        Literal["continuous", "sampled"] | None,
        Option(
            help="A real thermometer (the default), or the extremes of hourly values.",
            rich_help_panel=_RECORD,
        ),
    ] = None
    all_dates: Annotated[
        bool,
        Option(
            "--all-dates",
            help="Keep the dates before and after the hourly files too.",
            rich_help_panel=_RECORD,
        ),
    ] = False
    daily_units: Annotated[
        str | None, Option(help="degC, degF, '0.1 degC' or K.", rich_help_panel=_FILES)
    ] = None
    daily_column: Annotated[
        list[str] | None,
        Option(help="Name a column, as in tasmax=Hoch. May be repeated.", rich_help_panel=_FILES),
    ] = None

    def load(self, reading: Reading) -> tuple[xr.Dataset, xr.Dataset, dict[str, Any]]:
        """Return the record, the neighbours, and the options that every daily method takes."""
        with report.remedies_for("daily"):
            daily = xtobias.read_daily(
                self.daily,
                stations=reading.stations or None,
                columns=_columns(self.daily_column),
                units=self.daily_units,
                dayfirst=reading.dayfirst,
            )
        report.left_out("daily", daily)
        hourly = hourly_files(self.hourly, reading)
        model = None if self.model is None else xtobias.open_store(self.model).load()
        shared = {"model": model, "tz": self.tz, "extremes": self.extremes}
        return daily if self.all_dates else _within(daily, hourly), hourly, shared


@dataclass(frozen=True)
class Observer:
    """When the record was read."""

    obs_hour: Annotated[
        str | None,
        Option(
            help="The reading hour (7, 17:30), 'infer', or a table of station, start and hour. "
            "By default, what the daily file states.",
            rich_help_panel=_RECORD,
        ),
    ] = None
    tasmin_hour: Annotated[
        str | None, Option(help="Tn's reading hour, if it differs.", rich_help_panel=_RECORD)
    ] = None
    tasmax_day_early: Annotated[
        bool,
        Option(
            "--tasmax-day-early",
            help="Tx is filed under the day before its reading.",
            rich_help_panel=_RECORD,
        ),
    ] = False

    def options(self) -> dict[str, Any]:
        """Return the keywords of `correct` and `impute`."""
        hour = _hour(self.obs_hour)
        if self.tasmin_hour is not None:
            if self.obs_hour in (None, "infer"):
                raise ValueError("--tasmin-hour needs Tx's hour too. Give it with --obs-hour.")
            hour = {"tasmax": hour, "tasmin": _hour(self.tasmin_hour)}
        return {"obs_hour": hour, "tasmax_day_early": self.tasmax_day_early or None}


@dataclass(frozen=True)
class SamplerFlags:
    """How the ensemble is drawn."""

    draws: Annotated[int, Option(help="The size of the ensemble.")] = 100
    seed: Annotated[int, Option(help="The same seed gives the same result.")] = 0
    sampler: Annotated[Literal["exact", "stan"], Option(help="'stan' needs CmdStan.")] = "exact"
    neighbours: Annotated[int, Option(help="Hourly stations that serve each target.")] = 8
    sweeps: Annotated[
        int | None, Option(help="Passes between two draws: more than 8, if chains mix poorly.")
    ] = None

    def options(self) -> dict[str, Any]:
        """Return the keywords of `correct` and `impute`."""
        options = dict(vars(self))
        sweeps = options.pop("sweeps")
        return options | {"sampler_options": None if sweeps is None else {"sweeps": sweeps}}


def _hour(text: str | None) -> Any:
    if text is None or text == "infer" or (":" in text and text.replace(":", "").isdigit()):
        return text
    try:
        return float(text)
    except ValueError:
        if not Path(text).exists():
            raise ValueError(
                f"--obs-hour {text} is neither an hour nor a file. Use 7, 17:30, 'infer', or the "
                "path of a table."
            ) from None
    from xtobias.io.readers import read_hour_history

    return read_hour_history(text)


def _columns(pairs: list[str] | None) -> dict[str, str | int] | None:
    split = [pair.partition("=") for pair in pairs or ()]
    if wrong := [role for role, equals, _ in split if not equals]:
        raise ValueError(f"The column option {wrong[0]!r} has no '='. Write it as tasmax=Hoch.")
    return {role: int(name) if name.isdigit() else name for role, _, name in split} or None


def _within(daily: xr.Dataset, hourly: xr.Dataset) -> xr.Dataset:
    """Keep the dates that the hourly files span. If there are none, the method will say so."""
    days, covered = (
        Calendar.of(times).hours(times) // 24
        for times in (with_time_axis(dataset)["time"].to_numpy() for dataset in (daily, hourly))
    )
    inside = ((days >= covered[0]) & (days <= covered[-1])).nonzero()[0]
    if len(inside) in (0, len(days)):
        return daily
    report.say(
        f"Left out {len(days) - len(inside):,} dates with no hourly data; --all-dates keeps them."
    )
    return with_time_axis(daily).isel(time=slice(inside[0], inside[-1] + 1))
