"""Faults in a daily record are flagged and named, and the remedy that is advised works."""

import numpy as np
import pytest
import xarray as xr

from tests.factories import flagged, hidden, network, rms
from tests.screening.planting import changed, errors, fahrenheit, heard, left_out

DAILY, HOURLY, TRUTH = hidden(network(days=100, start="2001-02-01"))
TRUE = TRUTH.tobias.daily_extremes(24, tz=0)


@pytest.mark.parametrize(
    ("change", "days", "cause"),
    [
        (lambda c: 0 * c, slice(95, 115), r"stuck at one value at KALO \(Tx 0.0 °C"),
        (fahrenheit, slice(0, 31), "not in its stated unit at KALO.*in °F"),
        (fahrenheit, slice(10, 95), "not in its stated unit at KALO.*in °F"),
        (lambda c: c - 9, slice(40, 46), r"shifted.*KALO \(Tx by -\d+ °C and Tn by -\d+ °C"),
        (lambda c: c + 7, slice(20, 100), r"shifted.*Tx by \+7"),
        (lambda c: 0 * c - 99.9, slice(40, 70), "impossible temperatures"),
    ],
)
def test_a_run_is_flagged_left_out_and_named(waterloo, change, days, cause):
    daily, hourly, true, options = waterloo
    with pytest.warns(UserWarning, match=cause) as caught:
        result = changed(daily, change, days).chunk().tobias.correct(hourly, **options).compute()
    assert len(caught) == 1
    assert left_out(result)[0, days].where(daily.tasmax[0, days].notnull()).min()
    assert left_out(result).sum() <= days.stop - days.start + 2
    assert rms(errors(result, true)[..., days]) < 2


def test_swapped_elements_are_named(model):
    swapped = DAILY.copy(deep=True)
    swapped["tasmax"][0, 30:60], swapped["tasmin"][0, 30:60] = (
        DAILY.tasmin[0, 30:60],
        DAILY.tasmax[0, 30:60],
    )
    result, (message,) = heard(swapped.tobias.correct, HOURLY, model=model)
    assert "swap them back" in message
    assert flagged(result, "tasmax_below_tasmin").sum() == 30


@pytest.mark.parametrize(
    ("change", "unit"),
    [
        (fahrenheit, "in °F"),
        (lambda c: c + 273.15, "in K"),
        (lambda c: 10 * c, "in tenths of °C"),
        (lambda c: (c - 32) / 1.8, "converted as if °F"),
        (lambda c: c / 10, "divided by 10"),
    ],
)
def test_a_whole_record_in_another_unit_is_named(model, change, unit):
    result, (message,) = heard(changed(DAILY, change).chunk().tobias.correct, HOURLY, model=model)
    assert unit in message
    assert left_out(result).all()
    assert result.tasmax.isnull().all()


def test_stating_the_unit_is_the_remedy(model):
    stated = changed(DAILY, fahrenheit)
    for variable in stated.values():
        variable.attrs["units"] = "degF"
    assert rms(errors(stated.tobias.correct(HOURLY, model=model), TRUE)) < 0.6


@pytest.mark.parametrize("move", [2, -2.5])
def test_a_station_move_costs_nothing(waterloo, move):
    daily, hourly, _, options = waterloo
    moved = changed(daily, lambda c: c + move, slice(60, None))
    assert not left_out(moved.tobias.correct(hourly, **options)).any()


def test_a_shifted_year_is_told_from_the_years_around_it(model):
    daily, hourly, _ = hidden(network(days=450, start="2000-11-20"))
    heights = {"elevation": lambda d: ("station", np.zeros(d.sizes["station"]))}
    daily, hourly = daily.assign_coords(heights), hourly.assign_coords(heights)
    year = (daily.time.dt.year == 2001).to_numpy()
    shifted = changed(daily, lambda c: c + 7, year)
    result, (message,) = heard(shifted.tobias.correct, hourly, model=model, draws=16)
    assert "on 365 days from 2001-01-01 to 2001-12-31" in message
    np.testing.assert_array_equal(left_out(result)[0], year)


def test_a_record_at_another_level_is_doubted_but_kept(model):
    daily, hourly = (d.assign_coords(elevation=0.0) for d in (DAILY, HOURLY))
    cold = changed(daily, lambda c: c - 12)
    result, (message,) = heard(cold.tobias.correct, hourly, model=model)
    assert "elevation" in message
    assert flagged(result, "record_doubtful").all()
    assert rms(errors(result, TRUE) + 12) < 0.6
    on_a_peak = cold.assign_coords(elevation=1850.0).tobias.correct(hourly, model=model)
    assert not flagged(on_a_peak, "record_doubtful").any()


def test_a_record_of_another_place_is_doubted(model):
    elsewhere, _, _ = hidden(network(days=100, start="2001-02-01", seed=5))
    result, messages = heard(DAILY.copy(data=elsewhere).tobias.correct, HOURLY, model=model)
    assert any("does not have its neighbours' weather" in message for message in messages)
    assert (flagged(result, "record_doubtful") | left_out(result)).mean() > 0.9


@pytest.mark.parametrize(
    ("change", "days", "cause"),
    [(fahrenheit, slice(0, 31), "in °F"), (lambda c: c - 35, slice(90, 110), "shifted")],
)
def test_without_neighbours_the_climate_finds_a_run(waterloo, change, days, cause):
    daily, hourly, _, options = waterloo
    earlier = daily.assign_coords(time=daily.time - np.timedelta64(3652, "D"))
    result, messages = heard(changed(earlier, change, days).tobias.correct, hourly, **options)
    assert [cause in message for message in messages] == [True]
    assert left_out(result)[0, days].where(earlier.tasmax[0, days].notnull()).mean() > 0.95
    assert left_out(result).sum() <= days.stop - days.start + 2


def test_inference_leaves_out_and_names_a_wrong_unit(model):
    wrong = changed(DAILY, fahrenheit, slice(20, 50)).chunk()
    found, (message,) = heard(wrong.tobias.infer_obs_hour, HOURLY, model=model)
    assert "in °F" in message
    assert abs(found.obs_hour - 17).max() <= 1


@pytest.mark.parametrize(
    ("days_early", "named", "unnamed", "remedy"),
    [
        ((1, 0), "Pass tasmax_day_early=True,", "tasmin_day_early", {"tasmax_day_early": True}),
        (
            (1, 1),
            "tasmin_day_early=True",
            "tz",
            {"tasmax_day_early": True, "tasmin_day_early": True},
        ),
    ],
)
def test_early_filing_is_named_and_the_advice_works(waterloo, days_early, named, unnamed, remedy):
    daily, hourly, true, options = waterloo
    early = daily.assign(
        {n: daily[n].shift(time=-k) for n, k in zip(daily, days_early, strict=True)}
    )
    result, (message,) = heard(early.tobias.correct, hourly, **options)
    assert named in message
    assert unnamed not in message
    assert "infer" not in message
    assert flagged(result, "obs_hour_doubtful").mean() > 0.9
    assert rms(errors(early.tobias.correct(hourly, **options, **remedy), true)) < 1


@pytest.mark.parametrize(
    ("daily", "options", "cause"),
    [
        (DAILY.shift(time=2), {}, "tasmax.shift(time=-2) and tasmin.shift(time=-2)"),
        (DAILY.shift(time=2), {"obs_hour": "infer"}, "wrong dates"),
        (DAILY, {"tasmax_day_early": True}, "are not, at S0 (tasmax_day_early,"),
        (DAILY, {"obs_hour": 5}, "nearer 17:00"),
        (TRUE, {"obs_hour": 0}, "nearer 24:00"),
    ],
)
def test_other_mistakes_of_timing_are_told_apart(model, daily, options, cause):
    result, (message,) = heard(daily.tobias.correct, HOURLY, model=model, draws=16, **options)
    assert cause in message
    assert flagged(result, "obs_hour_doubtful").mean() > 0.9


def test_a_corrected_record_is_refused(model, no_compute):
    result = DAILY.chunk().tobias.correct(HOURLY, model=model)
    parts = xr.Dataset({"high": result.tasmax})
    with no_compute():
        for call in (result.tobias.correct, result.tobias.impute, parts.tobias.correct):
            with pytest.raises(ValueError, match="already corrected"):
                call(HOURLY, obs_hour=24)
        with pytest.raises(ValueError, match="daily_neighbours is already corrected"):
            DAILY.tobias.correct(HOURLY, daily_neighbours=result)
    assert result.tobias.infer_obs_hour(HOURLY, model=model).obs_hour.median("time") >= 23


def test_a_warning_points_at_the_users_line(waterloo):
    daily, hourly, _, options = waterloo
    with pytest.warns(UserWarning, match="stuck") as caught:
        changed(daily, lambda c: 0 * c, slice(95, 115)).tobias.correct(hourly, **options)
    assert caught[0].filename == __file__
