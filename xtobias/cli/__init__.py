"""The ``xtobias`` command."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

import xtobias
from xtobias.cli import report
from xtobias.cli.options import Files, Observer, Reading, SamplerFlags, expand_groups, hourly_files
from xtobias.cli.running import OutputFlags

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _version(asked: bool) -> None:
    if asked:
        report.say(xtobias.__version__)
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Remove the time-of-observation bias from daily temperature records."""


@app.command()
@expand_groups
def correct(
    files: Files,
    output: OutputFlags,
    observer: Observer,
    sampler: SamplerFlags,
    reading: Reading,
    freq: Annotated[
        Literal["D", "MS", "YS"], Option(help="Daily values, or monthly or yearly means.")
    ] = "D",
    target_hour: Annotated[
        float, Option(help="The hour of local standard time at which corrected days end.")
    ] = 24,
    keep_draws: Annotated[bool, Option("--keep-draws", help="Store every draw.")] = False,
) -> None:
    """Correct daily maxima and minima, and store them with their standard errors."""
    daily, hourly, shared = files.load(reading)
    options = {"freq": freq, "target_hour": target_hour, "keep_draws": keep_draws}
    result = daily.tobias.correct(
        hourly, **shared, **observer.options(), **sampler.options(), **options
    )
    report.corrections(output.write(result, "Correcting"))


@app.command()
@expand_groups
def impute(
    files: Files, output: OutputFlags, observer: Observer, sampler: SamplerFlags, reading: Reading
) -> None:
    """Draw hourly temperatures that honour a daily record."""
    daily, hourly, shared = files.load(reading)
    result = daily.tobias.impute(hourly, **shared, **observer.options(), **sampler.options())
    report.flags(output.write(result, "Imputing"))


@app.command("infer-hour")
@expand_groups
def infer_hour(files: Files, output: OutputFlags, reading: Reading) -> None:
    """Find the hour at which a record was read, and when it changed. -o is optional."""
    daily, hourly, shared = files.load(reading)
    result = daily.tobias.infer_obs_hour(hourly, **shared)
    finish = output.write if output.output else output.compute
    report.hours(finish(result, "Inferring"))


@app.command()
@expand_groups
def fit(
    hourly: Annotated[list[str], Argument(help="Hourly files, patterns or stores.")],
    output: OutputFlags,
    reading: Reading,
    kernel: Annotated[
        Literal["default", "sese", "sese24", "sumprod"], Option(help="The covariance to fit.")
    ] = "default",
) -> None:
    """Fit a model to hourly stations, to use again with --model."""
    report.model(output.write(hourly_files(hourly, reading).tobias.fit(kernel), "Fitting"))


@app.command()
def demo(
    output: Annotated[Path, Option("--output", "-o", help="The folder to write to.")] = Path(
        "xtobias-demo"
    ),
) -> None:
    """Hide Newark airport's hours, correct a 17:00 observer's record of it, and compare."""
    from xtobias.cli.demo import run

    run(output)


def main() -> None:
    """Run the command, with warnings and errors as single lines."""
    with report.in_one_line():
        app()
