import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.factories import hidden, network, rms
from xtobias.methods.correction.timing import hour_shifts, timed_record
from xtobias.methods.jobs.job import Job
from xtobias.methods.jobs.options import JobOptions

HOURLY = network(days=50, stations=6)
READ_AT = {"S0": 17, "S1": 7, "S2": 24}
DAILY = HOURLY.isel(station=[0, 1, 2]).tobias.daily_extremes(READ_AT, tz=0)


def job_of(daily, model, others=None):
    options = JobOptions(neighbours=8, use_own_hourly=False, quality_control=True, draws=8)
    hourly = HOURLY.isel(station=[3, 4, 5])
    return Job.of(daily, hourly, options, model=model, tz=0, names=None, daily_neighbours=others)


def neighbours_hours(daily, others, model, **timing):
    """Return the hours of the first target's daily neighbours, as a task sees them."""
    job = job_of(daily, model, others)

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
    gappy = everyone.assign_coords(obs_hour=everyone.obs_hour.where(everyone.time.dt.month == 7))
    assert neighbours_hours(two, gappy, model, obs_hour=9) == [9, 24]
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


def test_a_partial_history_is_completed_and_kept(model):
    daily, hourly = DAILY.isel(station=[0, 1]), HOURLY.isel(station=[3, 4, 5])
    late = daily.time >= np.datetime64("2001-07-10")
    # The statement is false, so it can only be there because it was kept.
    own = daily.assign_coords(obs_hour=xr.where(late & (daily.station == "S0"), 10.5, np.nan))
    table = pd.DataFrame({"station": ["S0"], "start": ["2001-07-10"], "obs_hour": ["10:30"]})
    infer, options = own.tobias.infer_obs_hour, {"hourly": hourly, "model": model}
    for result in (
        infer(obs_hour="complete", **options),
        daily.tobias.infer_obs_hour(obs_hour=table, **options),
        own.chunk(station=1).tobias.correct(obs_hour="complete", **options),
        daily.tobias.correct(obs_hour={"complete": table}, **options),
    ):
        hours = result.obs_hour.compute()
        assert (hours.sel(station="S0", time=late) == 10.5).all()
        np.testing.assert_allclose(hours.isel(time=5), [17, 7], atol=1)
    assert (abs(infer(**options).obs_hour.sel(station="S0") - 17) <= 1).all()
    with pytest.raises(ValueError, match="no entry for the stations"):
        infer(obs_hour={"s0": 7}, **options)


def test_small_doubts_need_no_run_and_shift_the_draws_as_another_hour_would(model):
    truth = HOURLY.isel(station=[0])
    job = job_of(truth.tobias.daily_extremes(17, tz=0), model)

    def seen(station):
        hours = station.record.tasmax.plausible_hours[50]
        runs = np.array([len(station.record.histories()[0])])
        return {"runs": runs, "hours": hours, "shifts": hour_shifts(station)[0].mean(axis=0)}

    outputs = {"runs": job.output(int, [1])} | dict.fromkeys(
        ("hours", "shifts"), job.output(float, [8])
    )
    found = job.run(seen, timed_record(job, obs_hour="infer"), outputs, name="seen")
    assert found["runs"] == 1
    assert set(found["hours"][0]) == {16, 17, 18}
    means = (
        truth.tobias.daily_extremes([16, 17, 18], tz=0)
        .tasmax.dropna("time")
        .mean(["station", "time"])
    )
    expected = means.sel(obs_hour=17) - means.sel(obs_hour=found["hours"][0])
    assert abs(expected).max() > 0.1
    np.testing.assert_allclose(found["shifts"][0], expected, atol=0.08)
