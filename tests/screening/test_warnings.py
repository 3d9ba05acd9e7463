"""A run gives one warning for each cause, and no result depends on the others in the call."""

import pickle

import dask
import numpy as np
import pytest
import xarray as xr

from tests.factories import network
from tests.screening.planting import ahead, changed, fahrenheit, heard
from xtobias.methods.screening.causes import Cause
from xtobias.methods.screening.findings import Finding, Reporter

NETWORK = network(days=50, stations=8, start="2000-12-05")
HOURLY = changed(NETWORK.isel(station=slice(3, None)), ahead(-6), stations=0)
DAILY = changed(
    NETWORK.isel(station=slice(3)).tobias.daily_extremes(17, tz=0), fahrenheit, slice(20, 35)
)


def test_a_network_gives_one_warning_for_each_cause(model):
    options = {"model": model, "draws": 16}
    lazy = DAILY.chunk().tobias.correct(HOURLY, **options)
    for _ in range(2):
        computed, messages = heard(lambda: lazy)
        assert sorted("clock" in message for message in messages) == [False, True]
        assert all("Other stations and years may have this too" in text for text in messages)
    again = DAILY.chunk().tobias.correct(HOURLY, **options)
    assert dask.base.tokenize(again.tas.data) == dask.base.tokenize(lazy.tas.data)

    alone, _ = heard(DAILY.isel(station=[1]).chunk().tobias.correct, HOURLY, **options)
    xr.testing.assert_equal(alone, computed.isel(station=[1]))


def test_in_memory_every_station_is_named_once(model):
    zeros = changed(
        NETWORK.isel(station=slice(3)).tobias.daily_extremes(17, tz=0), np.zeros_like, slice(20, 35)
    )
    _, (clock, stuck) = heard(zeros.tobias.correct, HOURLY, model=model, draws=16, obs_hour="infer")
    assert clock.count("S3 (") == 1
    assert stuck.count("on 15 days from 2000-12-26 to 2001-01-09") == 3


def finding(station, days=5):
    return Finding(Cause.POOR_MIXING, station, "2001-01-01", "2001-02-01", days)


def test_a_long_list_names_the_worst_and_stays_text():
    findings = [finding(f"S{k}", k) for k in range(1, 100)] + [finding("{0}\x1b[31m", 200)]
    with pytest.warns(UserWarning, match="S99 .* and 92 more") as caught:  # noqa: SIM117
        with Reporter().gathering(lazy=False) as reporter:
            reporter.report("task", findings)
    assert "'{0}\\x1b[31m'" in str(caught[0].message)


def test_copies_that_reach_one_worker_warn_once():
    with Reporter().gathering(lazy=True) as reporter:
        sent = pickle.dumps(reporter)
    with pytest.warns(UserWarning, match="mixed poorly at A") as caught:  # noqa: PT031
        for label in "ABC":
            pickle.loads(sent).report(label, [finding(label)])
    assert len(caught) == 1
