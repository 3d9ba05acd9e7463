"""Stores as releases wrote them. Add to the folder when the format changes; never rewrite it."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import xtobias
from tests.store.results import assert_same
from xtobias.io.store.layout import FORMAT_VERSION

RELEASED = Path(__file__).parent / "released"


def contents():
    """Each store holds the first two of these days."""
    dims = ("station", "time")
    flags = {"flag_masks": np.array([1, 2], np.uint16), "flag_meanings": "corrected missing"}
    days = xr.date_range("1600-02-29", periods=3, calendar="360_day")
    return xr.Dataset(
        {
            "tasmax": (dims, np.array([[1.5, np.nan, 3], [0, -2, 4]], "f4"), {"units": "degC"}),
            "status": (dims, np.array([[1, 2, 1], [1, 1, 1]], np.uint16), flags),
            "opened": ("station", np.array(["1599-01-01", "NaT"], "datetime64[s]")),
            "lag": ("region", np.array([90], "timedelta64[s]")),
            "kernel": "sese",
        },
        {
            "station": ("station", ["Å", "B"], {"long_name": "station"}),
            "tz": ("station", np.array(["-6", "Europe/Oslo"], object)),
            "time": ("time", days, {"standard_name": "time", "long_name": "time", "axis": "T"}),
        },
        {"xtobias_options": '{"freq": "D"}'},
    )


@pytest.mark.parametrize("zarr_format", [2, 3])
@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_released_store_opens_whole_and_can_grow(tmp_path, version, zarr_format):
    shutil.unpack_archive(RELEASED / f"format{version}-zarr{zarr_format}.zip", tmp_path)
    assert_same(xtobias.open_store(tmp_path), contents().isel(time=slice(2)))
    contents().isel(time=[2]).tobias.to_zarr(tmp_path, append=True)
    assert_same(xtobias.open_store(tmp_path), contents())
