"""Hourly temperatures at new sites, from the neighbours alone."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from xtobias.methods.jobs.job import Job
from xtobias.methods.jobs.options import JobOptions
from xtobias.methods.jobs.station_year import StationYear
from xtobias.methods.jobs.status import STATUS_TYPE, Status, status_attrs
from xtobias.methods.screening.served import is_far
from xtobias.methods.screening.station import as_screened
from xtobias.methods.screening.trouble import find_gaps
from xtobias.stations import cf
from xtobias.stations.network import Network
from xtobias.stations.sites import Sites, with_station_axis


def predict(
    hourly: xr.Dataset,
    sites: xr.Dataset | xr.DataArray | pd.DataFrame,
    *,
    model: xr.Dataset | None,
    options: JobOptions,
    names: Mapping[str, Hashable] | None,
) -> xr.Dataset:
    """Do the work of `TobiasAccessor.predict`."""
    targets, network = _sites(sites), Network(hourly, names)
    first, last = np.floor(network.hours[[0, -1]] + 0.5).astype(int).tolist()
    dates = network.calendar.times(24 * np.arange(first // 24, last // 24 + 1))
    job = Job(
        xr.Dataset(coords={**targets.coords(), "time": dates}), network, options, model=model, tz=0
    )
    lengths = [24 * len(year.days) for year in job.years]
    kinds = {"tas": np.float32, "tas_standard_error": np.float32, "status": STATUS_TYPE}
    outputs = {name: job.output(kind, lengths) for name, kind in kinds.items()}
    results = job.run(_predict_year, job.record, outputs, name="predict")

    title = "air temperature predicted from the neighbours, up to the site's own level"
    attrs = {
        "tas": cf.temperature_attrs(
            title, "time: point", ancillary_variables="tas_standard_error status"
        ),
        "tas_standard_error": cf.standard_error_attrs(title),
        "status": status_attrs(),
    }
    reported = slice(first - 24 * job.days.start, last + 1 - 24 * job.days.start)
    times = network.calendar.times(np.arange(first, last + 1))
    return xr.Dataset(
        {name: (("station", "time"), results[name][:, reported], attrs[name]) for name in attrs},
        {**targets.coords(), "time": ("time", times, cf.COORDINATE_ATTRS["time"])},
        cf.provenance("predict", "Predicted hourly air temperature", **options.of_neighbours()),
    )


def _sites(sites: object) -> Sites:
    if isinstance(sites, pd.DataFrame):
        table = sites.set_index("station") if "station" in sites else sites
        sites = xr.Dataset.from_dataframe(table.rename_axis("station"))
    if isinstance(sites, xr.DataArray):
        sites = sites.coords.to_dataset()
    if not isinstance(sites, xr.Dataset):
        raise TypeError(
            f"sites is a {type(sites).__name__}. Pass a Dataset or a DataFrame with lat and lon."
        )
    return Sites.of(with_station_axis(sites), "sites")


def _predict_year(station: StationYear) -> dict[str, np.ndarray]:
    prediction = station.prediction(station.year.padded)
    hours = station.place(station.year.days, 24)
    known = prediction.covered.any()  # without any report there is not even a level
    screened, uncovered = as_screened(station), ~prediction.covered[hours]
    status = known * Status.ESTIMATED | uncovered * Status.NO_NEIGHBOURS
    status |= np.repeat(is_far(screened), 24) * Status.FAR_NEIGHBOURS
    find_gaps(screened, uncovered.reshape(-1, 24).sum(axis=1) > 12)
    return {
        "tas": np.where(known, prediction.mean[hours], np.nan),
        "tas_standard_error": np.where(known, np.sqrt(prediction.errors.variance[hours]), np.nan),
        "status": status,
    }
