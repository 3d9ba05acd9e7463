"""What the commands say of their inputs and results."""

import numpy as np
import xarray as xr

from xtobias.cli.terminal import say
from xtobias.stations.cf import flag_bits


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
    bits = flag_bits(status)
    counts = xr.Dataset({name: ((status & bit) > 0).sum() for name, bit in bits.items()})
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
