"""The ``xtobias`` command."""

import shlex
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
import xarray as xr
from typer import Argument, Option

import xtobias
from xtobias.cli import summaries, terminal
from xtobias.cli.inputs import NOAA, Fetching, Files, Reading, hourly_files
from xtobias.cli.options import (
    Command,
    Commands,
    Observer,
    SamplerFlags,
    expand_groups,
    hours_are_stated,
)
from xtobias.cli.running import OutputFlags
from xtobias.stations.periods import Frequency

# A result below this size is quicker to read whole than block by block.
_SMALL_BYTES = 2**28

app = typer.Typer(
    cls=Commands, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)
command = partial(app.command, cls=Command)


def _version(asked: bool) -> None:
    if asked:
        terminal.say(xtobias.__version__)
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Remove the time-of-observation bias from daily temperature records."""


@command()
@expand_groups
def correct(
    files: Files,
    output: OutputFlags,
    observer: Observer,
    sampler: SamplerFlags,
    reading: Reading,
    fetching: Fetching,
    freq: Annotated[
        str,
        Option(
            metavar="PERIOD",
            help="Days (D), or means of months (MS), seasons (QS-DEC) or years (YS, YS-JUL).",
        ),
    ] = "D",
    target_hour: Annotated[
        float, Option(help="The hour of local standard time at which corrected days end.")
    ] = 24,
    keep_draws: Annotated[bool, Option("--keep-draws", help="Store every draw.")] = False,
) -> None:
    """Correct daily maxima and minima, and store them with their standard errors."""
    output.require()
    Frequency.parse(freq)  # before any download
    daily, hourly, options = _inputs(files, observer, sampler, reading, fetching)
    options |= {"freq": freq, "target_hour": target_hour, "keep_draws": keep_draws}
    output.deliver(daily.tobias.correct(hourly, **options), "Correcting", summaries.corrections)


@command()
@expand_groups
def impute(
    files: Files,
    output: OutputFlags,
    observer: Observer,
    sampler: SamplerFlags,
    reading: Reading,
    fetching: Fetching,
) -> None:
    """Draw hourly temperatures that honour a daily record."""
    output.require()
    daily, hourly, options = _inputs(files, observer, sampler, reading, fetching)
    output.deliver(daily.tobias.impute(hourly, **options), "Imputing", summaries.flags)


def _inputs(
    files: Files, observer: Observer, sampler: SamplerFlags, reading: Reading, fetching: Fetching
) -> tuple[xr.Dataset, xr.Dataset, dict[str, Any]]:
    options = observer.options(reading.dayfirst) | sampler.options()
    daily, hourly, shared = files.load(reading, fetching, sampler.neighbours)
    if files.is_fetched and observer.obs_hour is None and not hours_are_stated(daily):
        terminal.say("Where NOAA states no reading hour, it is inferred.")
        options["obs_hour"] = "complete"
    return daily, hourly, options | shared


@command("infer-hour")
@expand_groups
def infer_hour(files: Files, output: OutputFlags, reading: Reading, fetching: Fetching) -> None:
    """Find the hour at which a record was read, and when it changed. -o is optional."""
    daily, hourly, shared = files.load(reading, fetching)
    result = daily.tobias.infer_obs_hour(hourly, **shared)
    if output.output:
        output.deliver(result, "Inferring", summaries.hours)
    else:
        summaries.hours(output.compute(result, "Inferring"))


@command()
@expand_groups
def fit(
    hourly: Annotated[list[str], Argument(help="Hourly files, patterns or stores.")],
    output: OutputFlags,
    reading: Reading,
    kernel: Annotated[
        Literal["default", "sese", "sese24", "sumprod"], Option(help="The covariance to fit.")
    ] = "default",
    archive: Annotated[
        bool, Option("--archive", help="Keep a sample of the hours, for dates with no neighbour.")
    ] = False,
) -> None:
    """Fit a model to hourly stations, to use again with --model."""
    if output.require().lower().endswith(".csv"):
        raise ValueError("A model cannot be read back from a table. Use -o model.zarr.")
    model = hourly_files(hourly, reading).tobias.fit(kernel, archive=archive)
    output.deliver(model, "Fitting", summaries.model)


@command()
@expand_groups
def fetch(
    fetching: Fetching,
    ids: Annotated[list[str] | None, Argument(help="GHCN-Daily ids, such as USC00283704.")] = None,
    near: Annotated[
        str | None,
        Option(metavar="LAT,LON", help="Take the stations near a point.", rich_help_panel=NOAA),
    ] = None,
    radius: Annotated[float, Option(help="How near, in km.", rich_help_panel=NOAA)] = 25,
    box: Annotated[
        str | None,
        Option(metavar="W,S,E,N", help="Take the stations in a box.", rich_help_panel=NOAA),
    ] = None,
    only_list: Annotated[
        bool, Option("--list", help="Just list those stations.", rich_help_panel=NOAA)
    ] = False,
    neighbours: Annotated[int, Option(help="Hourly stations for each month.")] = 8,
    output: Annotated[
        str, Option("--output", "-o", metavar="FOLDER", help="For daily.zarr and hourly.zarr.")
    ] = "xtobias-data",
    overwrite: Annotated[bool, Option("--overwrite", help="Replace those stores.")] = False,
) -> None:
    """Download daily records from NOAA, with their hourly neighbours and reading hours."""
    area = {"near": _degrees("near", near), "radius": radius, "box": _degrees("box", box)}
    if only_list:
        summaries.stations(xtobias.find_stations(**area, **vars(fetching)))
        return
    daily, hourly = fetching.fetch(ids or None, **area, neighbours=neighbours)

    def save(dataset: xr.Dataset, name: str) -> str:
        store = f"{output.rstrip('/')}/{name}.zarr"
        dataset.tobias.to_zarr(store, overwrite=overwrite)
        terminal.say(f"Wrote {store}")
        return store

    names = shlex.join([save(daily, "daily"), save(hourly, "hourly") if neighbours else "HOURLY"])
    terminal.say(f"Next: xtobias correct {names} --obs-hour complete --all-dates -o out.zarr")


def _degrees(name: str, text: str | None) -> Any:
    try:
        return None if text is None else [float(number) for number in text.split(",")]
    except ValueError:
        raise ValueError(f"--{name} takes degrees between commas, as in 40.7,-74.2.") from None


@command("report")
def write_report(
    store: Annotated[str, Argument(help="A store or .nc file from 'xtobias correct'.")],
    output: Annotated[Path, Option("--output", "-o", help="The page to write.")] = Path(
        "report.html"
    ),
) -> None:
    """Write one web page about a correction, which works offline."""
    from xtobias.io.export import open_result
    from xtobias.report import page

    if output.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"The report is a web page, so {output} should end in .html.")
    result = open_result(store)
    page.write_report(result.load() if result.nbytes < _SMALL_BYTES else result, output)
    terminal.say(f"Wrote {output}")


@command()
def demo(
    output: Annotated[Path, Option("--output", "-o", help="The folder to write to.")] = Path(
        "xtobias-demo"
    ),
) -> None:
    """Remove the false trend that a change of reading hour gives a made-up record of Newark."""
    from xtobias.cli.demo import run

    run(output)


def main() -> None:
    """Run the command, with warnings and errors as single lines."""
    with terminal.stopping_at_once(), terminal.in_one_line():
        app()
