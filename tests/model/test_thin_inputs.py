"""Neighbours that say less than hourly stations do: a reanalysis, sparse reports, distant ones."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.factories import flagged, hidden, network
from xtobias.numerics.common.sphere import to_cartesian
from xtobias.numerics.common.sun import sun_height
from xtobias.numerics.gp.prediction import predict
from xtobias.numerics.gp.presets import PRESETS
from xtobias.numerics.gp.retiming import lead, on_time


def sun_of(series, lat, lon):
    return sun_height(series.time.to_numpy().astype("datetime64[h]").astype(int), lat, lon)


def test_a_real_station_is_on_time_until_its_stamps_are_moved(real_network):
    station = real_network("ireland_2017").sel(station="GURTEEN").isel(time=slice(24 * 364))
    series, sun = station.tas.to_numpy(), sun_of(station, station.lat.item(), station.lon.item())
    assert abs(lead(series, sun)) < 0.3
    late = (series + np.roll(series, 1)) / 2
    assert lead(late, sun) - lead(series, sun) == pytest.approx(-0.5, abs=0.1)


def test_a_real_reanalysis_comes_nearer_to_its_airport(real_data, real_network):
    grid = xr.load_dataset(real_data / "chicago_2018_2020" / "merra2.nc").sel(time="2018")
    airport = real_network("chicago_2018_2020").tas.sel(station="KORD").reindex(time=grid.time)
    cells = grid.t2m.to_numpy().reshape(1, -1).astype(float)
    moved = on_time(cells, sun_of(grid, 42, -87.9))
    before, after = (np.nanstd(np.diff(x[0] - airport.to_numpy())) for x in (cells, moved))
    assert after < 0.97 * before


def test_values_that_are_hours_apart_are_not_moved():
    cells = np.where(np.arange(2400) % 3, np.nan, np.cos(np.arange(2400) * np.pi / 12))[None]
    np.testing.assert_array_equal(on_time(cells, sun_height(np.arange(2400), 40, 0)), cells)


def test_three_hourly_neighbours_show_at_which_hours_the_error_is_large():
    hourly, hours = network(days=90, stations=6), np.arange(24 * 90)
    noisy = np.isin(hours % 24, (15, 18))
    reports = hourly.tas.to_numpy()[1:] + 2 * noisy * np.random.default_rng(0).normal(
        size=(5, 2160)
    )
    errors = predict(
        np.where(hours % 3, np.nan, reports),
        to_cartesian(hourly.lat, hourly.lon),
        np.zeros(6),
        sun_height(hours, 50, 0),
        PRESETS["default"],
        first_day=0,
        neighbours=5,
        adapt=True,
        quality_control=False,
        gridded=False,
    ).errors
    by_hour = pd.Series(errors.variance).groupby(hours % 24).mean()
    assert by_hour[[15, 16, 17, 18]].min() > 1.5 * by_hour[[3, 4, 5, 6]].max()


def test_distant_neighbours_cast_no_doubt_on_a_sound_record(real_network):
    florida = real_network("florida_1973_2017").sel(time="2004").sortby("lat", ascending=False)
    daily, hourly, _ = hidden(florida, 7, -5)
    result = daily.tobias.correct(hourly, draws=16)
    assert not (flagged(result, "tasmax_improbable") | flagged(result, "tasmin_improbable")).any()
    assert flagged(result, "record_doubtful").mean() < 0.03
