import numpy as np
import pytest
import xarray as xr

from tests.factories import hidden, network, rms
from xtobias.methods.correction.timing import timed_record
from xtobias.methods.jobs.job import Job
from xtobias.methods.jobs.options import JobOptions

HOURLY = network(days=50, stations=6)
READ_AT = {"S0": 17, "S1": 7, "S2": 24}
DAILY = HOURLY.isel(station=[0, 1, 2]).tobias.daily_extremes(READ_AT, tz=0)


def neighbours_hours(daily, others, model, **timing):
    """Return the hours of the first target's daily neighbours, as a task sees them."""
    options = JobOptions(neighbours=8, use_own_hourly=False, quality_control=True)
    hourly = HOURLY.isel(station=[3, 4, 5])
    job = Job.of(daily, hourly, options, model=model, tz=0, names=None, daily_neighbours=others)

    def seen(station):
        order = station.daily_neighbours.labels.argsort()
        return {"hours": station.record.neighbours.tasmax.hour[order, 50]}

    outputs = {"hours": job.output(float, [2])}
    hours = job.run(seen, timed_record(job, **timing), outputs, name="seen")["hours"]
    return np.asarray(hours)[0].tolist()


@pytest.mark.parametrize("chunks", [None, {"station": 1}])
def test_daily_neighbours_take_the_calls_hour_or_their_own_or_an_inferred_one(model, chunks):
    everyone = DAILY if chunks is None else DAILY.chunk(chunks)
    two, silent = everyone.isel(station=[0, 1]), everyone.drop_vars("obs_hour")
    assert neighbours_hours(two, everyone, model, obs_hour=9) == [9, 24]
    assert neighbours_hours(two, silent, model, obs_hour=9) == pytest.approx([9, 24], abs=1)
    wrong = everyone.assign_coords(obs_hour=12)
    assert neighbours_hours(wrong.isel(station=[0, 1]), wrong, model, obs_hour="infer") == [7, 12]


def test_both_extremes_filed_a_day_early_can_be_stated(model):
    daily, hourly, _ = hidden(network(), 9)
    usual = daily.tobias.correct(hourly, model=model)
    early = daily.shift(time=-1).assign(tasmin_day_early=xr.DataArray(True))
    result = early.tobias.correct(hourly, model=model, tasmax_day_early=True)
    for name in ("tasmax", "tasmin"):
        assert rms((result[name] - usual[name])[:, 2:-2]) < 0.15
    with pytest.raises(ValueError, match="tasmin_day_early='yes'"):
        daily.tobias.correct(hourly, model=model, tasmin_day_early="yes")
