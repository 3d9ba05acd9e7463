"""The demonstration: a correction whose true answer is known."""

from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure
from rich.console import Console
from rich.table import Table

from xtobias import tutorial
from xtobias.cli import report
from xtobias.cli.running import OutputFlags


def run(folder: Path) -> None:
    """Correct the tutorial's record, and write a store and a figure to `folder`."""
    daily, hourly, truth = tutorial.load()
    report.say("Newark airport in 2013, as an observer who reads at 17:00 would have recorded it.")
    report.say("Kennedy and La Guardia are the neighbours. The first run compiles the sampler.")
    folder.mkdir(parents=True, exist_ok=True)
    output = OutputFlags(str(folder / "corrected.zarr"), overwrite=True)
    corrected = output.write(daily.tobias.correct(hourly.chunk()), "Correcting").compute()
    true = truth.tobias.daily_extremes(24, tz=-5)
    Console().print(_comparison({"Recorded": daily, "Corrected": corrected, "True": true}))
    report.flags(corrected)

    figure = Figure(figsize=(8, 4), layout="constrained")
    monthly = daily.tobias.correct(hourly, freq="MS")
    monthly.tobias.plot.correction(truth=truth, ax=figure.subplots())
    figure.savefig(folder / "correction.png", dpi=120)
    report.say(f"Wrote {folder / 'correction.png'}")
    tutorial.airports().tobias.to_zarr(folder / "airports.zarr", overwrite=True)
    report.say(f"Wrote {folder / 'airports.zarr'}, the three airports, to try the other commands")


def _comparison(versions: dict[str, xr.Dataset]) -> Table:
    """Set the versions side by side, over the days that all of them have."""
    table = Table("°C", *versions)
    for name, title in (("tasmax", "Tx"), ("tasmin", "Tn")):
        days = xr.Dataset(
            {key: v[name].squeeze().reset_coords(drop=True) for key, v in versions.items()}
        ).dropna("time")
        errors = ((days - days["True"]) ** 2).mean() ** 0.5
        table.add_row(f"Mean {title}", *(f"{days[key].mean():.2f}" for key in versions))
        table.add_row(f"Daily {title}, RMS error", *(f"{errors[key]:.2f}" for key in versions))
    return table
