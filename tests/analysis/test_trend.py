import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from benchmarks.trends import share_covered
from tests.corrected import WARMING, corrected, thinned
from xtobias import TobiasWarning
from xtobias.methods.jobs.status import Status
from xtobias.numerics.trend import TrendDesign


def slope(series):
    series = series.dropna("time")
    return stats.linregress(series.time.dt.year / 10, series).slope


def test_trends_are_those_of_least_squares():
    result = corrected()
    found = result.tobias.trend().sel(station="S1")
    one = result.sel(station="S1")
    slopes = [slope(draw.astype(float)) for draw in one.tasmin]
    assert found.tasmin_trend == pytest.approx(np.mean(slopes), abs=1e-9)
    assert found.tasmin_trend_correction_error == pytest.approx(np.std(slopes, ddof=1), abs=1e-9)
    assert found.recorded_tasmin_trend == pytest.approx(slope(one.recorded_tasmin), abs=1e-5)
    assert abs(found.tasmin_trend - WARMING) < 2 * found.tasmin_trend_standard_error
    weather = one.tasmin.mean("realization").to_dataset().tobias.trend()
    both = np.hypot(weather.tasmin_trend_standard_error, found.tasmin_trend_correction_error)
    assert found.tasmin_trend_standard_error == pytest.approx(float(both), rel=1e-4)
    assert found.tasmin_trend.units == "degC/(10 year)"


@given(st.sampled_from([1, 3, 12]), st.integers(30, 90), st.integers(0, 99))
def test_each_season_has_its_own_level(step, count, seed):
    rng = np.random.default_rng(seed)
    months = 24_000 + step * np.sort(rng.choice(100, count, replace=False))
    values = rng.normal(size=count) + 10 * np.cos(months * np.pi / 6)
    dense = np.column_stack([months / 120, months[:, None] % 12 == np.unique(months % 12)])
    expected = np.linalg.lstsq(dense, values)[0][0]
    assert TrendDesign.at(months).weights @ values == pytest.approx(expected, abs=1e-6)


def test_the_error_is_that_of_a_dense_calculation_across_gaps():
    rng = np.random.default_rng(0)
    years = np.sort(rng.choice(45, 30, replace=False))
    values = rng.normal(size=45).cumsum()[years] / 3 + rng.normal(size=30)
    design = np.column_stack([np.ones(30), years / 10])
    weights, logs, scales = np.linalg.pinv(design)[1], [], []
    for phi in np.linspace(-0.9995, 0.9995, 2000):
        correlation = phi ** abs(years[:, None] - years)
        inverse = np.linalg.inv(correlation)
        normal = design.T @ inverse @ design
        residual = values - design @ np.linalg.solve(normal, design.T @ inverse @ values)
        squares = residual @ inverse @ residual
        determinants = np.linalg.slogdet(correlation)[1] + np.linalg.slogdet(normal)[1]
        logs.append(-(determinants + 28 * np.log(squares)) / 2)
        scales.append(np.sqrt(squares / 28 * weights @ correlation @ weights))

    def held(width):
        return np.average(stats.t.cdf(width / np.array(scales), 28), weights=np.exp(logs)) - 0.975

    expected = optimize.brentq(held, 0, 100) / 1.96
    assert TrendDesign.at(12 * years).standard_error(values) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("years", "phi", "freq"), [(30, 0, "YS"), (30, 0.6, "YS"), (10, 0.6, "MS")]
)
def test_intervals_cover_autocorrelated_series(years, phi, freq):
    assert 0.92 <= share_covered(years, phi, freq, series=400) <= 0.98


def test_thin_and_incomplete_periods_are_left_out_of_both_trends():
    result = thinned(corrected(), 0, slice(1, 4), 250)
    result["status"][:, -1] |= np.uint32(Status.INCOMPLETE_PERIOD)
    found = result.tobias.trend()
    assert found.tasmax_trend_periods.to_numpy().tolist() == [26, 29, 29]
    kept = result.isel(station=0).drop_isel(time=[1, 2, 3, 29])
    assert found.tasmax_trend[0] == pytest.approx(slope(kept.tasmax.mean("realization")), abs=1e-5)
    assert found.recorded_tasmax_trend[0] == pytest.approx(slope(kept.recorded_tasmax), abs=1e-5)
    xr.testing.assert_equal(result.drop_vars("days_recorded").tobias.trend(), found)
    assert (result.tobias.trend(min_coverage=0).tasmax_trend_periods == 29).all()


def test_a_station_without_enough_periods_has_no_trend_and_the_rest_finishes():
    found = thinned(corrected(), 1, slice(2, None), 0).tobias.trend()
    assert found.tasmax_trend.isnull().to_numpy().tolist() == [False, True, False]
    assert found.tasmax_trend_periods[1] == 2


def test_a_span_and_a_season_can_be_chosen():
    result = corrected(freq="QS-DEC")
    winters = result.sel(time=result.time.dt.month == 12)
    found = winters.tobias.trend("tasmin", span=(2000, 2014))
    expected = winters.tasmin.sel(time=slice("2000", "2014")).mean("realization")[0]
    assert found.tasmin_trend[0] == pytest.approx(slope(expected), abs=1e-5)
    assert (found.tasmin_trend_periods == 15).all()
    assert "tasmax_trend" not in found


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_days_are_averaged_by_month_and_a_gap_is_no_bias(calendar):
    days = corrected(2, 4, "D", 4, calendar=calendar).isel(time=slice(0, 1425))
    days["tasmax_bias"][0, 60:65] = days["recorded_tasmax"][0, 60:65] = np.nan
    days["days_recorded"][0, 60:65] = days["days_recorded"][1, 100:112] = 0
    months = days[["tasmax", "tasmax_bias"]].resample(time="MS").mean().isel(time=slice(0, -1))
    months["tasmax"][{"station": 1, "time": 3}] = np.nan
    expected, found = months.drop_attrs(deep=False).tobias.trend(), days.tobias.trend("tasmax")
    xr.testing.assert_allclose(found, expected, atol=1e-3)


def test_an_index_of_the_draws_takes_the_results_rule(no_compute):
    xclim = pytest.importorskip("xclim")
    days = thinned(corrected(2, 6, "D", 4, calendar="noleap"), 1, slice(400, 500), 0).chunk()
    days["tasmin"].attrs |= {"standard_name": "air_temperature", "cell_methods": "time: minimum"}
    frost = xclim.atmos.frost_days(days.tasmin, freq="YS")
    with no_compute():
        found = days.tobias.trend(frost)
    assert found.frost_days_trend_periods.to_numpy().tolist() == [6, 5]
    counts = (days.tasmin[:, 0] < 0).resample(time="YS").sum().mean("realization")
    assert float(found.frost_days_trend[0]) == pytest.approx(slope(counts.compute()))
    assert found.frost_days_trend.units == "days/(10 year)"


def test_trends_are_lazy_and_the_same_in_any_chunks_and_order(no_compute):
    result = corrected(20, freq="MS", draws=4, years=5)
    with no_compute():
        lazy = result.isel(station=slice(None, None, -1)).chunk(station=3, time=7).tobias.trend()
    xr.testing.assert_identical(lazy.sel(station=result.station).compute(), result.tobias.trend())


def test_other_units_are_converted_and_codes_are_left_out():
    time = pd.date_range("1991", periods=20, freq="YS")
    values = 50 + 0.18 * np.arange(20)
    values[5] = -9999
    with pytest.warns(TobiasWarning, match="impossible"):
        found = xr.Dataset(
            {"tas": ("time", values, {"units": "degF"})}, {"time": time}
        ).tobias.trend()
    assert (found.tas_trend, found.tas_trend_periods) == (pytest.approx(1), 19)
    assert "tas_trend_correction_error" not in found


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.mean("realization", keep_attrs=True).tobias.trend(), "keep_draws=True"),
        (lambda r: r.tobias.trend("rain"), "Name one of"),
        (lambda r: r.tobias.trend(span=(1900, 1910)), "1991 to 2020"),
        (lambda r: r.tobias.trend(span=2000), "first and last year"),
        (lambda r: r.tobias.trend(span=(2000, 2001)), "too short"),
        (lambda r: r.tobias.trend(min_coverage=80), "from 0 to 1"),
        (lambda r: r.tobias.trend(r.tasmax.resample(time="YE").mean()), "its first day"),
        (lambda r: r.isel(station=[]).tobias.trend(), "empty"),
    ],
)
def test_a_wrong_argument_names_its_remedy(call, message):
    with pytest.raises(ValueError, match=message):
        call(corrected())
