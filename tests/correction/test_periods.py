import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xtobias
from tests.factories import flagged, hidden, network
from xtobias.methods.correction.ensemble import DIAGNOSTICS
from xtobias.methods.correction.periods import add_up
from xtobias.stations.periods import Frequency, days_of

FREQUENCIES = ["MS", "QS", "QS-DEC", "QS-NOV", "YS", "YS-JAN", "YS-JUL", "YS-DEC"]


@given(
    st.sampled_from(FREQUENCIES),
    st.sampled_from(["standard", "noleap", "360_day"]),
    st.integers(0, 400),
    st.integers(1, 500),
)
def test_periods_are_those_of_xarray(freq, calendar, skipped, length):
    times = xr.date_range("1999-01-01", periods=skipped + length, calendar=calendar)[skipped:]
    counts = xr.DataArray(np.ones(length), {"time": times}).resample(time=freq).sum()
    calendar, days = days_of(times.to_numpy())
    edges = Frequency.parse(freq).edges(calendar, range(days[0], days[-1] + 1))
    assert edges[:-1].tolist() == days_of(counts.time.to_numpy())[1].tolist()
    assert np.diff(edges.clip(days[0], days[-1] + 1)).tolist() == counts.to_numpy().tolist()


@pytest.mark.parametrize("freq", ["D", *FREQUENCIES])
def test_a_frequency_is_told_from_its_dates(freq):
    times = pd.date_range("2000", periods=6, freq=freq).delete(3).to_numpy()
    assert Frequency.of(*days_of(times)) == Frequency.parse(freq)


@pytest.mark.parametrize("freq", ["W", "ME", "2MS", "QS-XYZ", "MS-JAN", "ys", 12, None])
def test_other_frequencies_are_refused(month, freq):
    daily, hourly, _ = month
    with pytest.raises(ValueError, match=r"QS-DEC.*keep_draws=True"):
        daily.tobias.correct(hourly, freq=freq)


@pytest.fixture(scope="module")
def winter(model):
    """Two stations from 20 November to 9 March, with gaps on both sides of New Year."""
    hourly = network(days=112, stations=5, start="2000-11-19")
    daily = hourly.isel(station=[0, 1]).tobias.daily_extremes(17, tz=0)
    daily = daily.sel(time=slice("2000-11-20", "2001-03-09"))
    daily["tasmax"][0, 35:47] = np.nan
    daily["tasmin"][1, 20:60] = np.nan
    hourly = hourly.isel(station=[2, 3, 4])
    options = {"model": model, "draws": 16, "keep_draws": True}
    return daily, hourly, options, daily.tobias.correct(hourly, **options)


@pytest.mark.parametrize("freq", ["QS-DEC", "YS-JUL"])
def test_a_period_across_new_year_is_the_mean_of_its_days(winter, freq):
    daily, hourly, options, days = winter
    result = daily.tobias.correct(hourly, freq=freq, **options)
    means, sums = days.resample(time=freq).mean(), days.resample(time=freq).sum()
    for name in ("tasmax", "tasmin", "tas", "tasmax_bias", "tasmin_bias"):
        xr.testing.assert_allclose(result[name], means[name].transpose(..., "time"), atol=1e-4)
    spread = means.tasmin.std("realization", ddof=1)
    xr.testing.assert_allclose(result.tasmin_standard_error, spread.T, atol=1e-4, check_dim_order=0)
    for name in ("days_recorded", "days_with_neighbours", "masked_reports"):
        np.testing.assert_array_equal(result[name], sums[name].transpose(..., "time"))
    np.testing.assert_array_equal(
        result.ess, days.ess.resample(time=freq).min().transpose(..., "time")
    )
    cut = {"QS-DEC": [True, False, True], "YS-JUL": [True]}[freq]
    assert flagged(result, "incomplete_period")[0].to_numpy().tolist() == cut


def test_seasons_are_lazy_and_the_same_in_any_chunks(winter, no_compute):
    daily, hourly, options, _ = winter
    options = options | {"freq": "QS-DEC", "keep_draws": False}
    with no_compute():
        lazy = daily.chunk(time=17, station=1).tobias.correct(hourly, **options)
    result = daily.tobias.correct(hourly, **options)
    xr.testing.assert_identical(lazy.compute(), result)
    assert result.days_recorded.to_numpy().tolist() == [[11, 78, 9], [11, 50, 9]]
    thin = [[True, False, True], [True, True, True]]
    assert flagged(result, "thin_period").to_numpy().tolist() == thin


def test_days_show_their_record(winter):
    daily, _, _, days = winter
    np.testing.assert_allclose(days.recorded_tasmax, daily.tasmax, atol=1e-5)
    np.testing.assert_array_equal(
        days.days_recorded, daily.tasmax.notnull() & daily.tasmin.notnull()
    )
    assert not flagged(days, "thin_period").any()


@pytest.mark.filterwarnings("ignore:.*mixed poorly")
def test_a_gap_does_not_pass_for_a_bias(model):
    hourly = network(days=33, start="2001-05-31")
    hourly["tas"] += 0.4 * np.arange(hourly.sizes["time"]) / 24  # a fast spring
    daily, hourly, _ = hidden(hourly)
    daily = daily.sel(time="2001-06")
    whole = daily.tobias.correct(hourly, model=model, freq="MS").squeeze()
    assert whole.recorded_tasmax == pytest.approx(float(daily.tasmax.mean()), abs=1e-4)
    daily = daily.where(daily.time.dt.day <= 15)
    half = daily.tobias.correct(hourly, model=model, freq="MS").squeeze()
    assert abs(daily.tasmax.mean() - whole.recorded_tasmax) > 1.5
    assert abs(half.recorded_tasmax - whole.recorded_tasmax) < 0.6


def test_diagnostics_may_have_a_further_dimension():
    values = np.arange(12).reshape(6, 2)
    assert DIAGNOSTICS["rhat"][2] is np.fmax
    assert add_up({"rhat": values}, np.array([0, 4]))["rhat"].tolist() == [[6, 7], [10, 11]]


@pytest.mark.filterwarnings("ignore::xtobias.TobiasWarning")
def test_harrisons_thin_year_is_marked(real_data):
    daily = xtobias.read_daily(list((real_data / "harrison_coop").glob("*.csv*")))
    airports = xtobias.tutorial.airports()
    found = {}
    for year in (2000, 2008):
        # The dates of the neighbours matter here, and their weather does not.
        hourly = airports.assign_coords(
            time=airports.time - np.timedelta64(365 * (2013 - year), "D")
        )
        result = daily.sel(time=str(year)).tobias.correct(
            hourly, freq="YS", draws=2, quality_control=False
        )
        found[year] = result.days_recorded.item(), flagged(result, "thin_period").item()
    assert found[2000] == (31, True)
    assert found[2008] == (pytest.approx(324, abs=5), False)
