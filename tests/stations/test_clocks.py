"""Time zones."""

import zoneinfo
from importlib import resources

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from xtobias.stations.clocks import _rules, parse_zone, standard_offset, utc_offsets


@pytest.mark.parametrize("zone", ["America/Chicago", "Australia/Lord_Howe", "America/Sao_Paulo"])
def test_offsets_match_those_of_pandas(zone):
    instants = pd.date_range("2018-01-01", "2019-01-01", freq="30min", tz="UTC")
    local = instants.tz_convert(zone).tz_localize(None)
    expected = (local - instants.tz_localize(None)) / pd.Timedelta("1h")
    hours = np.asarray((local - pd.Timestamp("1970")) / pd.Timedelta("1h"))
    first, second = (utc_offsets(hours, zone, fold) for fold in (0, 1))
    assert_array_equal(np.where(local.duplicated(), second, first), expected)


def test_the_machine_s_own_zones_are_not_used(tmp_path):
    (tmp_path / "America").mkdir()
    tokyo = resources.files("tzdata").joinpath("zoneinfo", "Asia", "Tokyo").read_bytes()
    (tmp_path / "America" / "Chicago").write_bytes(tokyo)
    zoneinfo.reset_tzpath([tmp_path])
    try:
        zoneinfo.ZoneInfo.clear_cache()
        _rules.cache_clear()
        assert standard_offset("America/Chicago", 1955) == -6
    finally:
        zoneinfo.reset_tzpath()
        zoneinfo.ZoneInfo.clear_cache()


@pytest.mark.parametrize("text", ["localtime", "../UTC", "America", "nan", "15"])
def test_only_a_published_name_or_a_real_offset_is_a_zone(text):
    with pytest.raises(ValueError, match="not a time zone"):
        parse_zone(text)
