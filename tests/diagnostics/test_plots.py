import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib import dates

from xtobias import TobiasWarning

pytestmark = pytest.mark.filterwarnings("ignore:.*mixed poorly")
QUICK = {"draws": 16}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def daily(spring):
    return spring.sel(station=["EWR", "JFK"]).tobias.daily_extremes(17, tz="America/New_York")


@pytest.fixture(scope="module")
def results(spring, daily, model):
    """What each figure is drawn from."""
    return {
        "ensemble": daily.tobias.impute(spring, model=model, **QUICK),
        "correction": daily.tobias.correct(spring, model=model, **QUICK),
        "bias_by_hour": spring.tobias.bias_by_hour(),
        "variogram": spring.tobias.variogram(model=model),
        "calibration": spring.tobias.cross_validate(17, stations="EWR", model=model, **QUICK),
        "obs_hour": daily.tobias.infer_obs_hour(spring, model=model),
        "stations": spring,
    }


@pytest.fixture(scope="module")
def monthly(spring, daily, model):
    return daily.tobias.correct(spring, model=model, freq="MS", keep_draws=True, **QUICK)


FIGURES = [
    "ensemble",
    "correction",
    "bias_by_hour",
    "variogram",
    "obs_hour",
    "calibration",
    "stations",
]


def drawn(ax, label):
    (artist,) = (a for a in (*ax.lines, *ax.collections) if a.get_label().startswith(label))
    return artist


@pytest.mark.parametrize("name", FIGURES)
def test_each_figure_draws_a_lazy_station_on_the_given_axes_with_units(results, name):
    figure, ax = plt.subplots()
    one = results[name].sel(station="EWR").chunk()
    assert getattr(one.tobias.plot, name)(ax=ax) is ax
    figure.draw_without_rendering()
    assert plt.get_fignums() == [figure.number]
    assert ax.get_xlabel()
    assert ax.get_ylabel().endswith(")")
    assert ax.has_data()


@pytest.mark.parametrize("name", FIGURES)
def test_each_figure_says_what_it_needs_and_leaves_no_empty_figure(spring, name):
    with pytest.raises(ValueError, match=r"Draw it from the result of|no lat and lon"):
        getattr(spring.reset_coords(drop=True).tobias.plot, name)()
    assert not plt.get_fignums()


@pytest.mark.parametrize("name", ["ensemble", "correction"])
def test_a_station_must_be_chosen_and_its_truth_must_match(spring, results, name):
    figure = getattr(results[name].tobias.plot, name)
    with pytest.raises(ValueError, match=r"station=, such as \['EWR', 'JFK'\]"):
        figure()
    with pytest.raises(ValueError, match="truth has no station 'EWR'"):
        figure(station="EWR", truth=spring.sel(station="LGA"))
    with pytest.raises(ValueError, match="convert_calendar"):
        figure(station="EWR", truth=spring.convert_calendar("noleap"))


def test_each_extreme_spans_its_window_across_a_change_of_the_clocks(spring, daily, results):
    week = results["ensemble"].sel(time=slice("2013-03-09", "2013-03-11"))
    ax = week.tobias.plot.ensemble(station="JFK", truth=spring)
    readings = pd.date_range("2013-03-08 17:00", periods=5, tz="America/New_York")
    edges = dates.date2num(readings)
    segments = np.array(drawn(ax, "Tx").get_segments())
    np.testing.assert_allclose(segments[:, :, 0], np.column_stack([edges[:-1], edges[1:]]), 1e-10)
    recorded = daily["tasmax"].sel(station="JFK", time=slice("2013-03-09", "2013-03-12"))
    np.testing.assert_allclose(segments[:, 0, 1], recorded, 1e-6)
    at = {"station": "JFK", "time": week["time"]}
    np.testing.assert_array_equal(drawn(ax, "True").get_ydata(), spring["tas"].sel(at))
    mean = week["tas"].sel(at).mean("realization")
    np.testing.assert_allclose(drawn(ax, "Imputed").get_ydata(), mean, atol=1e-5)


def test_a_selection_of_days_keeps_their_windows_and_one_draw_is_refused(results):
    whole = results["ensemble"].sel(station="JFK", time=slice("2013-04-01", "2013-04-09"))
    every, some = (
        {tuple(s.ravel()) for s in drawn(d.tobias.plot.ensemble(), "Tx").get_segments()}
        for d in (whole, whole.isel(day=slice(None, None, 2)))
    )
    assert len(some) == 5
    assert some < every
    with pytest.raises(ValueError, match="Select a period only"):
        whole.isel(realization=0).tobias.plot.ensemble()


def test_a_daily_correction_shows_the_record_and_the_truth(spring, daily, results):
    kelvin = spring.assign(tas=(spring["tas"] + 273.15).assign_attrs(units="K"))
    april = {"station": "EWR", "time": slice("2013-04-01", "2013-04-29")}
    ax = results["correction"].sel(april).tobias.plot.correction(truth=kelvin)
    recorded, true = daily.sel(april), spring.tobias.daily_extremes(24, tz=-5).sel(april)
    np.testing.assert_allclose(drawn(ax, "Recorded Tn").get_ydata(), recorded["tasmin"], atol=1e-5)
    np.testing.assert_allclose(drawn(ax, "True Tx").get_ydata(), true["tasmax"], atol=1e-9)


def test_a_monthly_correction_shows_the_true_bias_of_whole_months_only(spring, daily, monthly):
    days = spring.tobias.daily_extremes(24, tz=-5)
    march = (daily - days)["tasmax"].sel(station="EWR", time="2013-03").mean()
    for truth in (spring, days, days.resample(time="MS").mean(keep_attrs=True)):
        ax = monthly.isel(time=[0, 1]).tobias.plot.correction(station="EWR", truth=truth)
        np.testing.assert_allclose(drawn(ax, "True Tx").get_ydata(), [np.nan, march], atol=1e-5)


def test_a_truth_of_other_periods_is_refused(spring, results):
    figure = results["correction"].sel(station="EWR").tobias.plot.correction
    days = spring.tobias.daily_extremes(24, tz=-5)
    with pytest.raises(ValueError, match="neither daily nor"):
        figure(truth=days.resample(time="MS").mean(keep_attrs=True))
    with pytest.raises(ValueError, match="Check its dates"):
        figure(truth=days.assign_coords(time=days["time"] + pd.Timedelta(days=400)))


def test_a_model_calendar_keeps_its_own_dates(spring, model):
    times = xr.date_range("2013-02-27", periods=144, freq="h", calendar="360_day", use_cftime=True)
    hourly = spring.isel(time=slice(144)).assign_coords(time=times)
    daily = hourly.sel(station="EWR").tobias.daily_extremes(17, tz=-5)
    for method, name in (("impute", "ensemble"), ("correct", "correction")):
        result = getattr(daily.tobias, method)(hourly, model=model, **QUICK)
        ax = getattr(result.tobias.plot, name)(truth=hourly)
        ax.figure.draw_without_rendering()
        assert ax.xaxis.get_major_formatter()(43 * 360 + 59) == "2013-02-30"
        assert ax.get_xlim()[0] < 43 * 360 + 59 < ax.get_xlim()[1]


def test_bias_by_hour_sets_an_ensemble_beside_the_truth(results):
    imputed, true = results["ensemble"].tobias.bias_by_hour(), results["bias_by_hour"]
    ax = imputed.tobias.plot.bias_by_hour(variable="tasmin_bias", truth=true)
    np.testing.assert_array_equal(
        drawn(ax, "JFK").get_ydata(), imputed["tasmin_bias"].sel(station="JFK")
    )
    np.testing.assert_array_equal(
        drawn(ax, "True").get_ydata(), true["tasmin_bias"].sel(station="EWR")
    )
    assert len(ax.collections) == 2
    assert "America/New_York" in ax.get_xlabel()
    with pytest.raises(ValueError, match="truth lacks the stations"):
        true.tobias.plot.bias_by_hour(truth=imputed)


def test_means_over_different_days_are_not_compared_in_silence(spring, results):
    figure = results["bias_by_hour"].tobias.plot.bias_by_hour
    figure(variable="tasmax", truth=results["bias_by_hour"])
    with pytest.warns(TobiasWarning, match="over other days"):
        figure(variable="tasmax", truth=spring.isel(time=slice(24, None)).tobias.bias_by_hour())


def test_the_variogram_names_few_pairs_and_colours_many_by_distance(results):
    result = results["variogram"]
    ax = result.tobias.plot.variogram(station="EWR")
    expected = result["fitted"].sel(station="EWR", other="JFK")
    np.testing.assert_array_equal(drawn(ax, "EWR–JFK, 33 km").get_ydata(), expected)
    assert result.tobias.plot.variogram().figure.axes[1].get_ylabel() == "Distance (km)"
    assert result.sel(station="EWR", other="JFK").tobias.plot.variogram().has_data()


def test_reading_hours_stand_at_their_own_dates_and_hours(results):
    inferred = results["obs_hour"].sel(station="JFK")
    (mesh,) = inferred.tobias.plot.obs_hour().collections
    np.testing.assert_array_equal(mesh.get_array(), inferred["probability"])
    corner = mesh.get_coordinates()[0, 0]
    np.testing.assert_array_equal(corner, [dates.date2num(inferred["time"][0].to_numpy()), 0.5])
    best = drawn(inferred.tobias.plot.obs_hour(score=True), "Best")
    assert best.get_xdata()[0] == inferred["score"].idxmax().item()
    assert inferred.convert_calendar("noleap").tobias.plot.obs_hour().has_data()


def test_calibration_is_in_percent(results):
    line = drawn(results["calibration"].tobias.plot.calibration(), "EWR")
    assert line.get_xdata()[-1] == 95
    np.testing.assert_allclose(line.get_ydata(), 100 * results["calibration"]["coverage"][0])


def test_a_map_stays_whole_across_the_date_line():
    fiji = xr.Dataset(
        {"mse": ("station", [1.0, 2.0], {"units": "K2"})},
        {"lat": ("station", [-17.0, -16.0]), "lon": ("station", [179.0, -179.0])},
    )
    ax = fiji.tobias.plot.stations(color="mse", neighbours=fiji)
    dots = drawn(ax, "Stations")
    assert np.ptp(dots.get_offsets()[:, 0]) == pytest.approx(2)
    np.testing.assert_array_equal(dots.get_array(), [1, 2])
    assert ax.figure.axes[1].get_ylabel() == "mse (°C²)"
    with pytest.raises(ValueError, match=r"Those here are \['mse'\]"):
        fiji.tobias.plot.stations(color="crps")


def test_matplotlib_loads_only_when_a_figure_is_drawn():
    code = "import sys, xarray, xtobias; xarray.Dataset().tobias.plot; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "xtobias.accessor.plots" in modules.split()
    assert "matplotlib" not in modules.split()


def test_the_figures_of_filled_records_are_here_too(spring):
    with pytest.raises(ValueError, match="infill"):
        spring.tobias.plot.filled()
