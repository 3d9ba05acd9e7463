import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xtobias
from benchmarks.workflow import iowa_daily
from tests.daily_networks import daily_network, hide
from xtobias.numerics.common.origin import Origin
from xtobias.numerics.infill.record import METHODS

NAMES = ["tasmax", "tasmin"]
YEAR = slice(365, 730)


def has(result, flag, name="tasmax"):
    return (result[f"{name}_infill_flag"].to_numpy() & flag) > 0


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.sampled_from(METHODS), st.sampled_from([0.2, 1, 4]))
def test_records_stay_gaps_close_and_order_holds(seed, method, years):
    rng = np.random.default_rng(seed)
    daily = daily_network(3, years, seed=seed)
    daily["tasmin"] = daily["tasmin"].copy(data=daily["tasmin"] + 10)  # a narrow daily range
    for name in NAMES:
        daily[name] = daily[name].where(rng.random(daily[name].shape) > 0.05)
    result = daily.tobias.infill(method=method)
    crossed = daily["tasmax"] < daily["tasmin"]
    for name in NAMES:
        gap = daily[name].isnull()
        xr.testing.assert_equal(result[name].where(~gap), daily[name])
        np.testing.assert_array_equal(has(result, Origin.RECORDED, name), ~gap)
        np.testing.assert_array_equal(has(result, Origin.SUSPECT, name), crossed)
        fillable = gap & (~gap & ~crossed).any("station")
        np.testing.assert_array_equal(has(result, Origin.FILLED, name), fillable)
        np.testing.assert_array_equal(has(result, Origin.MISSING, name), result[name].isnull())
    np.testing.assert_array_equal(result["tasmax"] < result["tasmin"], crossed)


@pytest.mark.parametrize("method", METHODS)
def test_a_hidden_year_is_recovered_to_the_noise(method):
    daily = daily_network()
    result = hide(daily, YEAR).tobias.infill(method=method)
    error = (result - daily).isel(station=0, time=YEAR)
    for name in NAMES:
        assert abs(error[name].mean()) < 0.3
        assert error[name].std() < 2.1  # 1.73 is the least possible
    assert has(result, Origin.TAIL_REGRESSION).any() == (method == "extremes")


def test_both_tails_of_both_elements_use_their_regression():
    result = hide(daily_network(), YEAR).tobias.infill().isel(station=0)
    for name in NAMES:
        in_tail = result[name][has(result, Origin.TAIL_REGRESSION, name)]
        low, high = result[name].quantile([0.2, 0.8])
        assert (in_tail < low).sum() > 20
        assert (in_tail > high).sum() > 20
        assert ((in_tail < low) | (in_tail > high)).all()


def test_a_month_that_was_never_recorded_borrows_from_the_others():
    daily = daily_network(years=1)
    for method in METHODS:
        result = hide(daily, slice(181, 212)).tobias.infill(method=method)
        assert abs(result - daily)["tasmax"][0, 181:212].mean() < 2.5


def test_neighbours_of_the_same_reading_hour_come_first():
    daily = daily_network(3)
    daily["tasmax"][1] = daily["tasmax"][0]
    hours = np.repeat([[7.0], [17], [8]], daily.sizes["time"], axis=1)
    hours[0, YEAR] = np.nan
    gappy = hide(hide(daily, YEAR), 400, station=2)
    result = gappy.assign(obs_hour=(("station", "time"), hours)).tobias.infill()
    assert np.flatnonzero(has(result, Origin.OTHER_READING_HOUR)[0]).tolist() == [400]
    # The second station is a perfect copy, but is read in the afternoon.
    error = abs(result - daily)["tasmax"][0]
    assert error[400] == 0
    assert error[YEAR].mean() > 1
    assert abs(gappy.tobias.infill(method="lad") - daily)["tasmax"][0].max() < 0.05


def test_a_change_of_reading_hour_changes_the_neighbour():
    daily = daily_network(3)
    late = np.arange(daily.sizes["time"]) >= 900
    daily["tasmax"][0] = np.where(late, daily["tasmax"][2], daily["tasmax"][1])
    hours = np.array([np.where(late, 7, 17), np.full(len(late), 17), np.full(len(late), 7)])
    gappy = hide(daily, [100, 101, 1500, 1501]).assign(obs_hour=(("station", "time"), hours))
    xr.testing.assert_equal(gappy.tobias.infill(method="lad")["tasmax"], daily["tasmax"])


def test_an_estimate_yields_to_the_recorded_extreme():
    daily = hide(daily_network(), [10, 11], names=["tasmax"])
    daily["tasmin"][0, 10:12] = [30, 999]
    with pytest.warns(xtobias.TobiasWarning, match="999 °C"):
        result = daily.tobias.infill().isel(station=0)
    assert result["tasmax"][10] == 30
    assert has(result, Origin.ORDER_ENFORCED)[10]
    assert has(result, Origin.MISSING)[11]
    assert result["tasmin"][11] == 999


def test_a_missing_value_code_is_neither_changed_nor_spread():
    daily = hide(daily_network(), 200)
    daily["tasmax"][1, 200] = -9999
    with pytest.warns(xtobias.TobiasWarning, match="-9999 °C"):
        result = daily.tobias.infill()
    assert result["tasmax"][1, 200] == -9999
    assert 10 < result["tasmax"][0, 200] < 45


def test_empty_and_constant_stations_do_not_stop_the_rest():
    daily = hide(hide(daily_network(), slice(None), station=1), [50, 900], station=[0, 2])
    for name in NAMES:
        daily[name][2] = daily[name][2] * 0 + 5
    for method in METHODS:
        result = daily.tobias.infill(method=method)
        assert has(result, Origin.MISSING)[1].all()
        assert result["tasmax"][0].notnull().all()


def test_lazy_results_do_not_depend_on_chunks_or_station_order(no_compute):
    daily = hide(hide(daily_network(5), YEAR, station=2), slice(5, 50))
    daily = daily.assign(obs_hour=("station", [7, 7, 7, 17, 17]))
    with no_compute():
        lazy = daily.isel(station=[4, 2, 0, 3, 1]).chunk(station=2, time=500)
        lazy = lazy.tobias.infill(neighbours=3)
    assert lazy["tasmax"].chunks
    xr.testing.assert_identical(lazy.sortby("station").compute(), daily.tobias.infill(neighbours=3))


def test_names_units_calendar_and_other_variables_carry_over():
    daily = hide(daily_network(calendar="360_day"), 5).astype("float32")
    expected = daily.tobias.infill()
    foreign = (daily * 1.8 + 32).rename(tasmax="high", tasmin="TMIN").transpose()
    for variable in foreign.values():
        variable.attrs["units"] = "degF"
    foreign = foreign.assign(obs_hour=7, rain=foreign["high"] * 0).assign_attrs(tz="-6")
    result = foreign.drop_isel(time=20).tobias.infill(names={"tasmax": "high"})
    assert set(result) == {*expected, "obs_hour", "rain"}
    assert result.attrs["tz"] == "-6"
    assert result["tasmax"].attrs["ancillary_variables"] == "tasmax_infill_flag"
    assert expected["tasmax"].dtype == np.float32
    assert has(result, Origin.MISSING)[:, 20].all()
    xr.testing.assert_allclose(
        result[NAMES].drop_isel(time=20), expected[NAMES].drop_isel(time=20), atol=1e-4
    )


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (None, {"method": "mean"}, "'lad'"),
        (None, {"neighbours": 0}, "neighbours=0"),
        (None, {"match_counts": "no"}, "True or False"),
        (lambda d: d.isel(station=0), {}, "only one"),
        (lambda d: d.drop_vars("lat"), {}, "lat and lon"),
        (lambda d: d.drop_vars("tasmin"), {}, "No variable 'tasmin'"),
        (lambda d: d.expand_dims(member=2), {}, "member"),
        (lambda d: d.assign(obs_hour=700), {}, "0700 is 7"),
        (lambda d: d.assign(obs_hour="07:00"), {}, "hours from 0 to 24"),
        (lambda d: d.tobias.infill(), {}, "already"),
    ],
)
def test_bad_input_is_named(change, options, message):
    daily = daily_network(years=0.2)
    with pytest.raises(ValueError, match=message):
        (change(daily) if change else daily).tobias.infill(**options)


def test_a_filled_record_can_be_corrected(no_compute):
    hourly = xtobias.tutorial.airports().sel(time=slice("2013-03", "2013-05"))
    gappy = hide(hourly.tobias.daily_extremes(17), slice(20, 25))
    with no_compute():
        corrected = gappy.chunk().tobias.infill().tobias.correct(hourly)
    assert corrected["tasmax"].sizes == gappy["tasmax"].sizes


def test_validation_equals_hiding_the_years_by_hand(no_compute):
    daily = daily_network(3, 6)
    with no_compute():
        scores = daily.chunk(time=400).tobias.validate_infill(methods="extremes", folds=2)
    scores = scores.sel(station="S0", estimator="extremes", element="tasmin").compute()
    odd = (daily["time"].dt.year % 2 == 1).to_numpy()
    a, b = (hide(daily, days).tobias.infill()["tasmin"][0] for days in (odd, ~odd))
    estimated, recorded = np.where(odd, a, b), daily["tasmin"][0].to_numpy()
    assert scores["bias"] == pytest.approx(np.mean(estimated - recorded))
    assert scores["absolute_error"] == pytest.approx(np.abs(estimated - recorded).mean())
    cold = scores.sel(percentile=10)
    is_cold, seems_cold = (values <= float(cold["threshold"]) for values in (recorded, estimated))
    assert 0.1 <= is_cold.mean() < 0.13
    assert cold["recovered"] == pytest.approx(100 * seems_cold.sum() / is_cold.sum())
    assert cold["tail_bias"] == pytest.approx(np.mean((estimated - recorded)[is_cold]))
    spells = "".join(np.where(seems_cold, "x", " ")).split()
    assert cold["estimated_runs"].sel(run_length=3) == sum(len(spell) >= 3 for spell in spells)


def test_validation_needs_years_to_hide():
    with pytest.raises(ValueError, match="two or more"):
        daily_network(years=1).tobias.validate_infill()


def test_iowa_counts_are_recovered_better_than_by_either_other_method(real_data):
    daily = iowa_daily(real_data).sel(time=slice("1995", None)).thin(station=2)
    scores = daily.tobias.validate_infill(folds=2)
    miss = abs(scores["recovered"].median("station") - 100)
    for element, percentiles in (("tasmax", [90, 95]), ("tasmin", [10, 5])):
        ours, *others = miss.sel(element=element, percentile=percentiles).to_numpy()
        assert (ours < 3).all()
        assert (ours < others).all()
