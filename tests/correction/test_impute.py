"""Every draw honours the record, however it was kept."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.factories import flagged, hidden, network, rms
from xtobias import TobiasWarning, tutorial


def worst_miss(ensemble, daily, obs_hour=17, tz=0):
    again = ensemble[["tas"]].tobias.daily_extremes(obs_hour, tz=tz)
    misses = [(again[name] - daily[name]) for name in ("tasmax", "tasmin") if name in daily]
    assert all(
        miss.count() >= 0.9 * daily[miss.name].count() * ensemble.sizes["realization"]
        for miss in misses
    )
    return max(float(abs(miss).max()) for miss in misses)


HISTORY = pd.DataFrame(
    {"station": "S0", "start": ["1990-01-01", "2001-03-25", "2001-04-10"], "obs_hour": [17, 7, 24]}
)


@pytest.mark.parametrize(
    ("obs_hour", "tz"),
    [
        (7, "America/Chicago"),
        (24, "Asia/Kolkata"),
        (0, 14),
        (17.5, -12),
        ({"tasmax": 18, "tasmin": 6}, 0),
        (HISTORY, 0),
    ],
)
def test_every_draw_has_the_recorded_extremes(model, obs_hour, tz):
    daily, hourly, _ = hidden(network(days=40, start="2001-03-12"), obs_hour, tz)
    ensemble = daily.tobias.impute(hourly, model=model, draws=20)
    assert ensemble.tas.dims == ("realization", "station", "time")
    assert ensemble.tas.notnull().all()
    assert worst_miss(ensemble, daily, obs_hour, tz) <= 0.0501


@pytest.mark.parametrize(("rounding", "given", "half"), [(0, None, 0.5), (1, 0.002, 0.001)])
def test_the_step_is_found_or_set(model, month, rounding, given, half):
    daily, hourly, _ = month
    daily = daily.copy(data={name: daily[name].round(rounding) for name in daily})
    miss = worst_miss(daily.tobias.impute(hourly, model=model, step=given), daily)
    assert 0.9 * half < miss <= half + 1e-5


def test_gaps_lone_extremes_and_flat_days(model, month):
    daily, hourly, _ = month
    daily["tasmax"][0, [3, 8, 9, 10]] = daily["tasmin"][0, [5, 8, 9, 10]] = np.nan
    daily["tasmax"][0, 15] = daily["tasmin"][0, 15] = (daily.tasmax + daily.tasmin)[
        0, 15
    ].round() / 2
    hourly["tas"][0, 100:400] = hourly["tas"][1, ::5] = np.nan
    ensemble = daily.drop_isel(time=20).tobias.impute(hourly, model=model)
    assert worst_miss(ensemble, daily.drop_isel(time=20)) <= 0.0501
    assert np.flatnonzero(flagged(ensemble, "tasmax_missing")).tolist() == [3, 8, 9, 10, 20]
    spread = ensemble.tas.std("realization").squeeze().to_numpy().reshape(-1, 24).mean(axis=1)
    assert spread[15] < 0.05 < spread[13] < spread[9]


def test_a_record_of_maxima_alone(model, month):
    daily, hourly, truth = month
    ensemble = daily[["tasmax"]].tobias.impute(hourly, model=model)
    assert worst_miss(ensemble, daily[["tasmax"]]) <= 0.0501
    assert rms(ensemble.tas.mean("realization") - truth.tas) < 1


@pytest.mark.filterwarnings("ignore:.*(mixed poorly|No hourly neighbour|outside_archive)")
@pytest.mark.parametrize("gap", [slice(600, 840), slice(240, None)])
def test_a_stretch_without_neighbours_is_flagged_and_wide(model, gap):
    daily, hourly, truth = hidden(network(days=90))
    hourly["tas"][:, gap] = np.nan
    ensemble = daily.tobias.impute(hourly, model=model)
    assert worst_miss(ensemble, daily) <= 0.0501
    assert flagged(ensemble, "no_neighbours")[0, [3, 28]].to_numpy().tolist() == [False, True]
    spread = ensemble.tas.std("realization").squeeze()
    assert spread[650:800].mean() > 1.5 * spread[:150].mean()
    error = ensemble.tas.mean("realization") - truth.tas
    assert (abs(error) < 2 * spread).mean() > 0.88


@pytest.mark.filterwarnings("ignore:.*(mixed poorly|No hourly neighbour|outside_archive)")
@pytest.mark.parametrize("reported", [slice(0, 485), slice(1700, None), slice(100, 105)])
def test_the_last_reports_before_a_gap_do_not_set_its_daily_cycle(model, reported):
    daily, hourly, truth = hidden(network(days=90))
    silent = hourly.where(hourly.time.isin(hourly.time[reported]))
    error = daily.tobias.impute(silent, model=model).tas.mean("realization") - truth.tas
    assert abs(error[0, 900:1300].groupby("time.hour").mean()).max() < 2.5


def test_three_hourly_and_off_hour_neighbours(model, month):
    daily, hourly, truth = month
    late = hourly.assign_coords(time=hourly.time - np.timedelta64(9, "m"))
    options = {"model": model, "draws": 16}
    xr.testing.assert_equal(
        daily.tobias.impute(late, **options), daily.tobias.impute(hourly, **options)
    )
    sparse = daily.tobias.impute(hourly.isel(time=slice(None, None, 3)))
    assert not flagged(sparse, "no_neighbours").any()
    assert rms(sparse.tas.mean("realization") - truth.tas) < 1


def test_a_stations_own_hours_serve_only_if_asked(month):
    daily, hourly, truth = month
    everything = xr.concat([truth, hourly], "station")
    expected = daily.tobias.impute(hourly)
    xr.testing.assert_equal(daily.tobias.impute(everything), expected)
    renamed = everything.assign_coords(station=list("abcd"))
    xr.testing.assert_equal(daily.tobias.impute(renamed), expected)
    own = daily.tobias.impute(everything, use_own_hourly=True)
    errors = [rms(e.tas.mean("realization") - truth.tas) for e in (own, expected)]
    assert errors[0] < 0.6 * errors[1]


def test_neighbours_that_close_are_replaced(model):
    daily, hourly, truth = hidden(network(days=90, stations=7))
    hourly["tas"][:3, 1000:] = hourly["tas"][3:, :1000] = np.nan
    ensemble = daily.tobias.impute(hourly, model=model, neighbours=4)
    assert not flagged(ensemble, "no_neighbours").any()
    error = (ensemble.tas.mean("realization") - truth.tas).squeeze()
    assert max(rms(error[:900]), rms(error[900:1100]), rms(error[1100:])) < 0.9


@pytest.mark.filterwarnings("ignore:.*mixed poorly")
@pytest.mark.parametrize("hours", [range(0, 24, 6), range(12, 24)], ids=["synoptic", "by day"])
def test_hours_that_no_neighbour_ever_reports_keep_their_shape(real_network, hours):
    daily, hourly, truth = hidden(real_network("iowa_2015").sel(time=slice("2015-05", "2015-08")))
    thin = hourly.isel(time=hourly.time.dt.hour.isin(hours))
    error = daily.tobias.impute(thin).tas.mean("realization") - truth.tas
    assert abs(error.groupby("time.hour").mean()).max() < 1.5


def test_a_real_thermometers_peak_does_not_inflate_the_hours(model, month):
    daily, hourly, _ = month
    ensemble = daily.tobias.impute(hourly, model=model, extremes="continuous")
    short = daily.tasmax - ensemble[["tas"]].tobias.daily_extremes(17, tz=0).tasmax
    assert short.min() >= -0.0501
    assert 0.1 < short.mean() < 0.6


@pytest.mark.filterwarnings("ignore:.*mixed poorly")
def test_real_peaks_pass_the_hours_by_as_much_as_was_measured(real_network):
    hours, highs, lows = (
        real_network("pernambuco_2020", table)
        for table in ("hourly", "max_of_past_hour", "min_of_past_hour")
    )

    def read(source):
        return source[["tas"]].tobias.daily_extremes(7, tz=-3)[["tasmax", "tasmin"]]

    daily = read(highs).assign(tasmin=read(lows).tasmin).isel(station=slice(None, None, 2))
    ensemble = daily.tobias.impute(hours, extremes="continuous", draws=16)
    bias = (read(ensemble) - read(hours)).mean()
    assert abs(bias.tasmax) < 0.12
    assert abs(bias.tasmin) < 0.05


def test_the_temperature_at_the_reading_is_used(model, month):
    daily, hourly, truth = month
    readings = daily.time + np.timedelta64(17, "h")
    daily["tobs"] = daily.tasmax.copy(data=truth.tas.sel(time=readings).to_numpy())
    daily["tobs"][0, 4] = daily.tasmax[0, 4] + 2
    with_, without = (
        d.tobias.impute(hourly, model=model) for d in (daily, daily.drop_vars("tobs"))
    )
    errors = [
        rms((e.tas.mean("realization") - truth.tas).sel(time=readings)) for e in (with_, without)
    ]
    assert errors[0] < 0.6 * errors[1]
    assert np.flatnonzero(flagged(with_, "tobs_rejected")).tolist() == [4]


def test_a_reading_of_several_days(model, month):
    daily, hourly, _ = month
    for name, reduce in (("tasmax", np.max), ("tasmin", np.min)):
        daily[f"{name}_multiday"] = xr.full_like(daily[name], np.nan)
        daily[f"{name}_multiday"][0, 12] = reduce(daily[name][0, 10:13])
        daily[f"{name}_multiday_days"] = xr.full_like(daily[name], 3)
        daily[name][0, 10:13] = np.nan
    ensemble = daily.tobias.impute(hourly, model=model)
    again = ensemble[["tas"]].tobias.daily_extremes(17, tz=0).isel(time=slice(10, 13))
    assert abs(again.tasmax.max("time") - daily.tasmax_multiday[:, 12]).max() <= 0.0501
    assert abs(again.tasmin.min("time") - daily.tasmin_multiday[:, 12]).max() <= 0.0501
    assert np.flatnonzero(flagged(ensemble, "multiday_reading")).tolist() == [12]


def test_a_maximum_filed_a_day_early(model):
    daily, hourly, _ = hidden(network(), 7)
    early = daily.assign(tasmax=daily.tasmax.shift(time=-1))
    ensemble = early.tobias.impute(hourly, model=model, tasmax_day_early=True)
    assert worst_miss(ensemble, daily.isel(time=slice(1, None)), 7) <= 0.0501


def test_poor_mixing_warns_and_is_reported_by_day():
    daily, hourly, _ = tutorial.load()
    with pytest.warns(TobiasWarning, match="mixed poorly"):
        ensemble = daily.tobias.impute(hourly, sampler_options={"sweeps": 1})
    assert ensemble.rhat.dims == ensemble.ess.dims == ("station", "day")
    assert ensemble.ess.where(flagged(ensemble, "poor_mixing")).mean() < 50
