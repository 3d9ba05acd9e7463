"""An ensemble of hourly temperatures that honours every recorded extreme."""

from functools import partial
from itertools import pairwise

import numpy as np
import xarray as xr

from xtobias.methods.correction.draws import Run
from xtobias.methods.correction.ensemble import DIAGNOSTICS, Ensemble, diagnostic_outputs
from xtobias.methods.correction.samplers import choose_sampler
from xtobias.methods.correction.timing import described, hour_range, timed_record
from xtobias.methods.correction.traits import run_with_traits
from xtobias.methods.jobs.job import Job
from xtobias.methods.jobs.station_year import StationYear
from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.samplers.problem import Sampler
from xtobias.stations import cf
from xtobias.stations.clocks import civil_to_utc

_RECORDED = {
    "recorded_tasmax": {"long_name": "maximum as it was recorded"},
    "recorded_tasmin": {"long_name": "minimum as it was recorded"},
}


def impute(job: Job, **timing: object) -> xr.Dataset:
    """Do the work of `TobiasAccessor.impute`."""
    sampler, record = choose_sampler(job.options), timed_record(job, **timing)
    years, draws, hours = job.years, job.options.draws, _hours(job, hour_range(record))
    edges = [hours.start, *(24 * year.days.start for year in years[1:]), hours.stop]
    days = [len(year.days) for year in years]
    outputs = {
        "tas": job.output(np.float32, [b - a for a, b in pairwise(edges)], draws),
        **dict.fromkeys(_RECORDED, job.output(np.float32, days)),
        **diagnostic_outputs(job, sampler, days),
    }
    work = partial(_impute_year, sampler, hours)
    results = run_with_traits(job, work, record, outputs, name="impute")

    attrs = {name: own for name, (_, own, _) in DIAGNOSTICS.items()}
    on_scale = {"units": "degC", "units_metadata": "temperature: on_scale"}
    attrs |= {name: own | on_scale for name, own in _RECORDED.items()}
    tas = xr.Variable(
        ("station", "time", "realization"),
        results.pop("tas"),
        cf.temperature_attrs("imputed air temperature", "time: point"),
    )
    return xr.Dataset(
        {
            "tas": tas.transpose("realization", ...),
            **{name: (("station", "day"), array, attrs[name]) for name, array in results.items()},
        },
        {
            **job.coords(),
            "time": ("time", job.calendar.times(np.array(hours)), cf.COORDINATE_ATTRS["time"]),
            "day": ("day", job.times, {"long_name": "date under which a reading is filed"}),
            "realization": cf.realizations(draws),
        },
        cf.provenance("impute", "Imputed hourly air temperature", **described(job, timing)),
    )


def _hours(job: Job, reading_hours: tuple[float, float]) -> range:
    """Return the UTC hours from the first window's start to the last window's end."""
    hours = np.array(reading_hours)
    days = np.array([job.days[0] - 1, job.days[-1]])
    ends = np.floor([civil_to_utc(days, hours, zone, job.calendar) for zone in set(job.zones)]) + 1
    last_year = job.years[-1]
    least_stop = 24 * last_year.days.start + 1 if last_year.follows else -np.inf
    return range(int(ends[:, 0].min()), int(max(ends[:, 1].max(), least_stop)))


def _impute_year(sampler: Sampler, hours: range, station: StationYear) -> dict[str, np.ndarray]:
    year, ensemble = station.year, Ensemble.draw(station, sampler)
    first = 24 * year.days.start if year.follows else hours.start
    stop = 24 * year.days.stop if year.continues else hours.stop

    def own_hours(run: Run) -> Floats:
        return run.draws[:, first - 24 * run.days.start : stop - 24 * run.days.start]

    return {
        "tas": ensemble.collect(own_hours, (stop - first,)),
        **dict(zip(_RECORDED, station.filed, strict=True)),
        **ensemble.diagnostics(ensemble.edges(24)),
    }
