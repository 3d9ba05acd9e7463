"""Gaps that are written as numbers."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.workflow import iowa_daily
from tests.daily_networks import daily_network, hide
from xtobias import TobiasWarning
from xtobias.numerics.common.origin import Origin
from xtobias.numerics.infill.codes import gap_codes


def coded(daily, code, days, stations=1):
    return hide(daily, days, stations).fillna(code)


@pytest.mark.parametrize(
    ("code", "units"),
    [(-99.9, "degC"), (9999, "degC"), (-88.8, "degC"), (0, "degC"), (-99, "degF"), (0, "degF")],
)
def test_a_code_is_named_kept_and_not_used_and_the_remedy_works(code, units):
    daily = daily_network(years=2)
    if units == "degF":
        daily = (daily * 1.8 + 32).round()
        for values in daily.values():
            values.attrs["units"] = units
    daily = hide(coded(daily, code, slice(180, 230)), slice(200, 210))
    with pytest.warns(TobiasWarning, match=f"{code} °{units[-1]}.* 1 station.*'S1'") as caught:
        result = daily.tobias.infill()
    assert len(caught) == 1
    assert (result["tasmax_infill_flag"][1, 180:230] == Origin.RECORDED | Origin.SUSPECT).all()
    assert np.ptp(result["tasmax"][1, 180:230].to_numpy()) == 0

    mended = daily.where(daily != code).tobias.infill()
    assert (mended["tasmax_infill_flag"][1, 180:230] & Origin.FILLED).all()
    xr.testing.assert_allclose(result["tasmax"][0, 200:210], mended["tasmax"][0, 200:210], atol=0.6)


def test_lazy_input_and_validation_warn_too(no_compute):
    daily = coded(daily_network(3, 2), -99.9, slice(50, 60), slice(None))
    with no_compute():
        lazy = daily.chunk().tobias.infill()
    with pytest.warns(TobiasWarning, match="-99.9 °C"):
        lazy.compute()
    with pytest.warns(TobiasWarning, match="60 at 3 station"):
        daily.tobias.validate_infill(methods="departure")


def test_an_estimate_does_not_yield_to_a_code():
    daily = hide(daily_network(years=1), 100, names=["tasmin"])
    daily["tasmax"][0, 100] = -88.8
    with pytest.warns(TobiasWarning, match="codes for a gap"):
        assert daily.tobias.infill()["tasmin"][0, 100].isnull()


@given(st.integers(0, 2**32), st.sampled_from([-999.9, -72.8, -50, 99.9]), st.floats(0, 0.9))
def test_codes_are_found_however_many_there_are(seed, code, share):
    rng = np.random.default_rng(seed)
    records = (rng.normal(15, 7, 365) + rng.normal(size=(3, 365))).round(1)
    gaps = rng.random(records.shape) < share
    np.testing.assert_array_equal(gap_codes(np.where(gaps, code, records)), gaps)


def test_zeros_at_most_stations_do_not_condemn_the_sound_one():
    records = daily_network(3, 2)["tasmax"].to_numpy() + 0.05
    records[1:, 100:300] = 0
    np.testing.assert_array_equal(gap_codes(records), records == 0)


def test_a_summit_and_two_distant_seasons_are_no_codes():
    records = daily_network(3, 1)["tasmax"].to_numpy()
    records[0] -= 20
    records[:, 150:250] -= 70
    assert not gap_codes(records).any()


def test_iowa_has_no_codes(real_data):
    for records in iowa_daily(real_data).values():
        assert not gap_codes(records.to_numpy()).any()
