"""Splitting records at the moves that the user knows of."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.daily_networks import daily_network, hide
from xtobias.numerics.infill.record import METHODS

MOVE, DAY = "2005-01-01", 1461
GAPS = np.r_[400:500, 2200:2300]


def moved(daily, station, degrees):
    daily = daily.copy(deep=True)
    for values in daily.values():
        values[station, DAY:] += degrees
    return daily


@pytest.mark.parametrize("station", [0, 1], ids=["the station", "its neighbour"])
@pytest.mark.parametrize("method", METHODS)
def test_a_known_move_leaves_no_bias(method, station):
    daily = moved(daily_network(2, 8, noise=0.5), station, 25 / 9)

    def biases(**options):
        filled = hide(daily, GAPS).tobias.infill(method=method, **options)
        return abs((filled - daily)["tasmax"][0, GAPS].to_numpy().reshape(2, -1).mean(axis=1))

    assert biases().min() > 0.8
    assert biases(moves={f"S{station}": MOVE}).max() < 0.25


def test_each_site_is_filled_as_a_record_of_its_own():
    gappy = hide(moved(daily_network(3, 8), 0, 2), GAPS)
    parts = [gappy.isel(time=days).tobias.infill() for days in (slice(DAY), slice(DAY, None))]
    whole = gappy.tobias.infill(moves={"S0": [MOVE]})
    xr.testing.assert_equal(whole, xr.concat(parts, "time"))
    assert json.loads(whole.attrs["xtobias_options"])["moves"] == {"S0": [MOVE]}


def test_a_site_without_readings_stays_missing():
    gappy = hide(daily_network(3, 5), slice(DAY, None))
    assert gappy.tobias.infill(moves={"S0": MOVE})["tasmax"][0, DAY:].isnull().all()


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_dates_may_take_any_form(calendar, no_compute):
    gappy = hide(daily_network(3, 1, calendar=calendar), slice(100, 365, 9))
    expected = gappy.tobias.infill(moves={"S1": ["2001-04-01", "2001-09-01"]})
    assert not expected.equals(gappy.tobias.infill())
    time = gappy["time"]
    for moves in (
        {"S1": [pd.Timestamp("2001-09-01"), "2001-04", "2001-04-01", 1950], "S2": "2030"},
        {"S1": time[time.dt.dayofyear.isin([91, 244 if calendar == "standard" else 241])]},
        pd.Series(pd.to_datetime(["2001-04-01", "2001-09-01"]), ["S1", "S1"]),
    ):
        with no_compute():
            lazy = gappy.isel(station=[2, 0, 1]).chunk(station=1).tobias.infill(moves=moves)
        xr.testing.assert_identical(lazy.sortby("station").compute(), expected)


def test_validation_takes_the_moves():
    validate = moved(daily_network(2, 8, noise=0.5), 0, 3).tobias.validate_infill
    blind, told = (validate(methods="lad", moves=moves) for moves in (None, {"S0": MOVE}))
    assert (told["absolute_error"] < 0.6 * blind["absolute_error"]).all()


@pytest.mark.parametrize(
    ("moves", "message"),
    [
        ("2001-02-01", "which station"),
        ({"S9": "2001-02-01"}, "'S9'. Use one such as 'S0'"),
        ({"S0": ["2001-02-01", "1 May"]}, "'1 May' for 'S0'"),
        ({"S0": "2001-13-01"}, "Give a date"),
    ],
)
def test_bad_moves_are_named(moves, message):
    with pytest.raises(ValueError, match=message):
        daily_network(years=0.2).tobias.infill(moves=moves)
