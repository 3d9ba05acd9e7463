"""An ensemble of hourly temperatures that honours every recorded extreme."""

from functools import partial
from itertools import pairwise

import numpy as np
import xarray as xr

from xtobias.methods.draws import Run, Settings
from xtobias.methods.ensemble import DIAGNOSTICS, Ensemble, diagnostic_fields
from xtobias.methods.job import Inputs
from xtobias.methods.plan import Field, StationYear
from xtobias.methods.sampling import Prepared, Sampling, prepare
from xtobias.numerics.arrays import Floats
from xtobias.stations import cf
from xtobias.stations.clocks import civil_to_utc

_RECORDED = {
    "recorded_tasmax": {"long_name": "maximum as it was recorded"},
    "recorded_tasmin": {"long_name": "minimum as it was recorded"},
}


def impute(inputs: Inputs, sampling: Sampling) -> xr.Dataset:
    """Do the work of `TobiasAccessor.impute`."""
    prepared = prepare(inputs, sampling)
    job, years, settings = prepared.job, prepared.plan.years, prepared.settings
    hours = _hours(prepared)
    edges = [hours.start, *(24 * year.days.start for year in years[1:]), hours.stop]
    days = [len(year.days) for year in years]
    fields = {
        "tas": Field(np.float32, [b - a for a, b in pairwise(edges)], (settings.draws,)),
        **dict.fromkeys(_RECORDED, Field(np.float32, days)),
        **diagnostic_fields(settings, days),
    }
    work = partial(_impute_year, settings, hours)
    results = prepared.plan.run(work, prepared.arrays, fields, name="impute")

    attrs = {name: described for name, (_, described, _) in DIAGNOSTICS.items()}
    on_scale = {"units": "degC", "units_metadata": "temperature: on_scale"}
    attrs |= {name: described | on_scale for name, described in _RECORDED.items()}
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
            "realization": cf.realizations(settings.draws),
        },
        cf.provenance("impute", "Imputed hourly air temperature", **prepared.options),
    )


def _hours(prepared: Prepared) -> range:
    """Return the UTC hours from the first window's start to the last window's end."""
    job, hours = prepared.job, np.array(prepared.hour_range)
    days = np.array([job.days[0] - 1, job.days[-1]])
    ends = np.floor([civil_to_utc(days, hours, zone, job.calendar) for zone in set(job.zones)]) + 1
    last_year = prepared.plan.years[-1]
    least_stop = 24 * last_year.days.start + 1 if last_year.follows else -np.inf
    return range(int(ends[:, 0].min()), int(max(ends[:, 1].max(), least_stop)))


def _impute_year(settings: Settings, hours: range, station: StationYear) -> dict[str, np.ndarray]:
    year, ensemble = station.year, Ensemble.draw(station, settings)
    first = 24 * year.days.start if year.follows else hours.start
    stop = 24 * year.days.stop if year.continues else hours.stop

    def own_hours(run: Run) -> Floats:
        return run.draws[:, first - 24 * run.days.start : stop - 24 * run.days.start]

    return {
        "tas": ensemble.collect(own_hours, (stop - first,)),
        **dict(zip(_RECORDED, ensemble.recorded(), strict=True)),
        **ensemble.diagnostics(ensemble.edges(24)),
    }
