"""The options that name a command's inputs, and the reading or fetching of those."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import dask
import xarray as xr
from typer import Argument, Option

import xtobias
from xtobias.cli import summaries, terminal
from xtobias.stations.periods import days_of
from xtobias.stations.times import with_time_axis

FILES, RECORD, NOAA = "Reading files", "The record", "From NOAA"


@dataclass(frozen=True)
class Reading:
    """How to read files that do not explain themselves."""

    stations: Annotated[
        list[str] | None,
        Option(
            metavar="FILE",
            help="Positions: ghcnd-stations.txt, isd-history.csv or a table. May be repeated.",
            rich_help_panel=FILES,
        ),
    ] = None
    hourly_units: Annotated[
        str | None, Option(help="degC, degF, '0.1 degC' or K.", rich_help_panel=FILES)
    ] = None
    hourly_tz: Annotated[
        str | None, Option(help="The clock of the hourly files.", rich_help_panel=FILES)
    ] = None
    hourly_column: Annotated[
        list[str] | None,
        Option(
            metavar="ROLE=NAME",
            help="Name a column, as in tas=Luft. May be repeated.",
            rich_help_panel=FILES,
        ),
    ] = None
    dayfirst: Annotated[
        bool | None,
        Option("--dayfirst/--monthfirst", help="How to read 01/02/2024.", rich_help_panel=FILES),
    ] = None


@dataclass(frozen=True)
class Fetching:
    """Which dates to take, and where a station id is looked up."""

    start: Annotated[
        str | None, Option(metavar="DATE", help="The first year or date.", rich_help_panel=RECORD)
    ] = None
    end: Annotated[
        str | None, Option(metavar="DATE", help="The last year or date.", rich_help_panel=RECORD)
    ] = None
    mirror: Annotated[
        str | None,
        Option(
            metavar="PLACE",
            help="A folder or URL that stands for NCEI's root. Nothing else is then contacted.",
            rich_help_panel=NOAA,
        ),
    ] = None
    cache: Annotated[
        Path | None, Option(help="Where downloads are kept.", rich_help_panel=NOAA)
    ] = None

    def fetch(self, ids: list[str] | None, **options: Any) -> tuple[xr.Dataset, xr.Dataset]:
        """Call `xtobias.fetch`, and say what it found."""
        daily, hourly = xtobias.fetch(ids, **vars(self), **options)
        summaries.fetched(daily, hourly)
        return daily, hourly


def hourly_files(paths: list[str], reading: Reading) -> xr.Dataset:
    """Read the neighbours: stations or a grid."""
    with terminal.remedies_for("hourly"):
        hourly = xtobias.read_hourly(
            paths,
            stations=reading.stations or None,
            columns=_columns(reading.hourly_column),
            units=reading.hourly_units,
            tz=reading.hourly_tz,
            dayfirst=reading.dayfirst,
        )
    summaries.left_out("hourly", hourly)
    return _lazy(hourly)


@dataclass(frozen=True)
class Files:
    """A daily record and its neighbours."""

    daily: Annotated[
        str, Argument(help="The daily file, store or quoted pattern, or a GHCN-Daily id.")
    ]
    hourly: Annotated[
        list[str] | None,
        Argument(help="Hourly files, patterns or stores. After an id: more ids, or nothing."),
    ] = None
    model: Annotated[str | None, Option(metavar="STORE", help="From 'xtobias fit'.")] = None
    daily_neighbours: Annotated[
        list[str] | None,
        Option(
            metavar="FILE",
            help="Other daily records or ids, or the daily file itself. May be repeated.",
            rich_help_panel=RECORD,
        ),
    ] = None
    tz: Annotated[
        str | None,
        Option(
            help="The observer's clock: an IANA name or hours east of UTC. By default, local time.",
            rich_help_panel=RECORD,
        ),
    ] = None
    extremes: Annotated[
        Literal["continuous", "sampled"] | None,
        Option(
            help="A real thermometer (the default), or the extremes of hourly values.",
            rich_help_panel=RECORD,
        ),
    ] = None
    all_dates: Annotated[
        bool,
        Option(
            "--all-dates",
            help="Keep the dates before and after the hourly files too.",
            rich_help_panel=RECORD,
        ),
    ] = False
    daily_units: Annotated[
        str | None, Option(help="degC, degF, '0.1 degC' or K.", rich_help_panel=FILES)
    ] = None
    daily_column: Annotated[
        list[str] | None,
        Option(
            metavar="ROLE=NAME",
            help="Name a column, as in tasmax=Hoch. May be repeated.",
            rich_help_panel=FILES,
        ),
    ] = None

    @property
    def is_fetched(self) -> bool:
        """Whether the record is named by its id."""
        return _is_id(self.daily)

    def load(
        self, reading: Reading, fetching: Fetching, neighbours: int = 8
    ) -> tuple[xr.Dataset, xr.Dataset, dict[str, Any]]:
        """Return the record, the neighbours, and the options that every daily method takes."""
        from xtobias.io.export import open_result

        names = [self.daily, *(self.hourly or ())]
        ids = list(filter(_is_id, names)) if self.is_fetched else []
        paths = [name for name in names[1:] if name not in ids]
        if not (ids or paths):
            raise ValueError(
                f"{self.daily} needs hourly neighbours. Name their files after it, or give a "
                "GHCN-Daily id such as USC00283704 in its place."
            )
        shared: dict[str, Any] = {"tz": self.tz, "extremes": self.extremes}
        if self.model is not None:
            shared["model"] = open_result(self.model).load()
        if paths:
            daily = self._daily(ids or [self.daily], reading, fetching)
            hourly = hourly_files(paths, reading)
            daily = daily if self.all_dates else _within(daily, hourly)
        else:
            daily, hourly = fetching.fetch(ids, neighbours=neighbours)
        if self.daily_neighbours:
            shared["daily_neighbours"] = self._daily(self.daily_neighbours, reading, fetching)
        return daily, _lazy(hourly), shared

    def _daily(self, names: list[str], reading: Reading, fetching: Fetching) -> xr.Dataset:
        from xtobias.io.fetch.catalogue import Span

        if all(map(_is_id, names)):
            return fetching.fetch(names, neighbours=0)[0]
        Span(fetching.start, fetching.end)  # raises if they are no dates
        with terminal.remedies_for("daily"):
            daily = xtobias.read_daily(
                names,
                stations=reading.stations or None,
                columns=_columns(self.daily_column),
                units=self.daily_units,
                dayfirst=reading.dayfirst,
            )
        summaries.left_out("daily", daily)
        chosen = daily.sel(time=slice(fetching.start, fetching.end))
        if not chosen.sizes["time"]:
            whole = " to ".join(daily.indexes["time"][[0, -1]].strftime("%Y-%m-%d"))
            raise ValueError(f"{names[0]} has no date between --start and --end. It spans {whole}.")
        return chosen


def _is_id(name: str) -> bool:
    """Whether a name is a GHCN-Daily id. A file of that name comes first."""
    from xtobias.io.fetch.layout import is_id

    label = name.upper().removeprefix("GHCND:")
    return bool(is_id(label)) and any(map(str.isdigit, label)) and not Path(name).exists()


def _lazy(hourly: xr.Dataset) -> xr.Dataset:
    """With dask arrays, the work can be shared and shown."""
    return hourly if dask.is_dask_collection(hourly) else hourly.chunk(time=10_000)


def _columns(pairs: list[str] | None) -> dict[str, str | int] | None:
    split = [pair.partition("=") for pair in pairs or ()]
    if wrong := [role for role, equals, _ in split if not equals]:
        raise ValueError(f"The column option {wrong[0]!r} has no '='. Write it as tasmax=Hoch.")
    return {role: int(name) if name.isdigit() else name for role, _, name in split} or None


def _within(daily: xr.Dataset, hourly: xr.Dataset) -> xr.Dataset:
    """Keep the dates that the hourly files span, or all of them if there are no such dates."""
    daily = with_time_axis(daily, "The daily record")
    _, days = days_of(daily["time"].to_numpy())
    _, covered = days_of(with_time_axis(hourly)["time"].to_numpy())
    inside = (days >= covered[0]) & (days <= covered[-1])
    if not inside.any():
        terminal.say("The files share no date, so the hourly ones only show how days go there.")
    elif outside := int((~inside).sum()):
        years = f"{outside / 365.25:.2g}" if outside < 3652 else f"{outside / 365.25:.0f}"
        terminal.say(
            f"Left out {outside:,} dates with no hourly data; --all-dates would add those "
            f"{years} years."
        )
        return daily.isel(time=slice(inside.argmax(), inside.argmax() + inside.sum()))
    return daily
