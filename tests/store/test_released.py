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


def released_model(name, folder):
    """Return a model, and the ten days that it was fitted to."""
    shutil.unpack_archive(RELEASED / f"format1-model-{name}.zip", folder)
    network = xtobias.tutorial.airports().sel(time=slice("2013-06-01", "2013-06-10"))
    return xtobias.open_store(folder), network


@pytest.mark.parametrize(
    ("name", "variables", "variogram"),
    [("default", 15, [2.5777, 2.6515, 5.2221]), ("composed", 16, [2.2951, 2.4976, 12.0153])],
)
def test_a_released_model_keeps_its_meaning(tmp_path, name, variables, variogram):
    """The composed kernel has a term of every kind."""
    model, network = released_model(name, tmp_path)
    assert len(model.variables) == variables
    fitted = network.tobias.variogram(model=model)["fitted"].sel(station="EWR", other="JFK")
    np.testing.assert_allclose(fitted.sel(lag=[0, 1, 12]), variogram, atol=1e-4)
    corrected = network.tobias.daily_extremes(17).tobias.correct(network, model=model, draws=16)
    assert corrected["tasmax"].notnull().all()


def test_a_released_spectral_model_keeps_its_meaning(tmp_path):
    model, network = released_model("spectral", tmp_path)
    assert len(model.variables) == 31
    site = xr.Dataset(coords={"lat": ("station", [40.72]), "lon": ("station", [-74.0])})
    changes = network.tobias.interpolate(site, model=model, draws=200)["tas"].diff("time")
    assert float(changes.std("realization").mean()) == pytest.approx(0.77, abs=0.03)


@pytest.mark.filterwarnings("ignore:.*mix:xtobias.TobiasWarning")
@pytest.mark.parametrize(("method", "draws"), [("correct", 16), ("impute", 4)])
def test_a_program_that_began_a_store_with_the_first_release_can_append(tmp_path, method, draws):
    """Each store holds 2 to 5 June, from the same calls."""
    shutil.unpack_archive(RELEASED / f"format1-{method}.zip", tmp_path)
    before = xtobias.open_store(tmp_path).load()
    daily, hourly, _ = xtobias.tutorial.load()
    model = hourly.sel(time=slice("2013-06-01", "2013-06-12")).tobias.fit(kernel="sese")
    for dates, stations in [(("06", "09"), ["JFK", "LGA"]), (("10", "13"), ["LGA"])]:
        days = daily.sel(time=slice(*(f"2013-06-{day}" for day in dates)))
        new = getattr(days.tobias, method)(hourly.sel(station=stations), model=model, draws=draws)
        new.tobias.to_zarr(tmp_path, append=True)

    opened = xtobias.open_store(tmp_path).load()
    dated = [dim for dim in ("time", "day") if dim in before.dims]
    old = opened.sel({dim: before[dim] for dim in dated})
    for name in before.data_vars:
        np.testing.assert_array_equal(old[name], before[name])
    last = opened.sel({dim: new[dim] for dim in dated})
    for name in new.data_vars:
        if "neighbour" not in new[name].dims:
            np.testing.assert_array_equal(last[name], new[name])
    assert opened["status"].attrs["flag_meanings"] == new["status"].attrs["flag_meanings"]
