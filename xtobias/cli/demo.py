"""The demonstration: a false trend whose true size is known, and its removal."""

from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure
from rich.console import Console
from rich.table import Table

from xtobias import tutorial
from xtobias.cli import terminal
from xtobias.cli.running import OutputFlags
from xtobias.plot.style import EXTREMES
from xtobias.report.page import write_report

_INTRODUCTION = """\
A made-up record with no true trend: Newark airport's real weather of 2013, twelve times over.
Its observer reads at 17:00 for six years, and then at 07:00.
Kennedy and La Guardia are the neighbours. The first run compiles the sampler."""


def run(folder: Path) -> None:
    """Correct the tutorial's long record, and write a store, a figure and a report to `folder`."""
    daily, hourly, truth = tutorial.long_record()
    terminal.say(_INTRODUCTION)
    folder.mkdir(parents=True, exist_ok=True)
    output = OutputFlags(str(folder / "corrected.zarr"), overwrite=True)
    # Every year has the same weather, so the first is enough to fit the model.
    model = hourly.sel(time="2002").tobias.fit()
    lazy = daily.tobias.correct(hourly.chunk(), model=model, keep_draws=True, draws=48)
    corrected = output.write(lazy, "Correcting").compute()
    true = truth.tobias.daily_extremes(24, tz=-5).sel(time=daily["time"])
    versions = {"Recorded": daily, "Corrected": corrected.mean("realization"), "True": true}
    Console().print(_comparison(versions))

    figure = Figure(figsize=(9, 3.8), layout="constrained")
    figure.suptitle(
        "A false trend and its removal (made up: the weather of 2013, repeated)", size="medium"
    )
    for name, ax in zip(EXTREMES, figure.subplots(1, 2), strict=True):
        ax.spines[["top", "right"]].set_visible(False)
        corrected.tobias.plot.trend(name, truth=truth, ax=ax)
    figure.savefig(folder / "correction.png", dpi=110)
    write_report(corrected, folder / "report.html")
    terminal.say(f"Wrote {folder / 'correction.png'} and {folder / 'report.html'}")
    tutorial.airports().tobias.to_zarr(folder / "airports.zarr", overwrite=True)
    terminal.say(f"Wrote {folder / 'airports.zarr'}, the three airports, to try the other commands")


def _comparison(versions: dict[str, xr.Dataset]) -> Table:
    """Set the versions of the record side by side."""
    table = Table("°C", *versions)
    for name, (symbol, _, _) in EXTREMES.items():
        days = xr.Dataset(
            {key: v[name].squeeze().reset_coords(drop=True) for key, v in versions.items()}
        )
        trends = days.resample(time="YS").mean().tobias.trend()
        errors = ((days - days["True"]) ** 2).mean() ** 0.5
        table.add_row(
            f"{symbol} trend per decade", *(f"{trends[f'{key}_trend']:+z.2f}" for key in versions)
        )
        table.add_row(f"Mean {symbol}", *(f"{days[key].mean():.2f}" for key in versions))
        table.add_row(f"Daily {symbol}, RMS error", *(f"{errors[key]:.2f}" for key in versions))
    return table
