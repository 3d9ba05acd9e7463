"""Reanalyses, in the layouts that they are downloaded in."""

import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from xtobias import read_hourly

TIMES = pd.date_range("2020-01-01", periods=4, freq="h")
KELVIN = 270 + np.arange(24.0).reshape(4, 2, 3)


def field(name="t2m", time="time", **attrs):
    return xr.Dataset(
        {name: ((time, "latitude", "longitude"), KELVIN, {"units": "K", **attrs})},
        {time: TIMES, "latitude": [47.0, 46.75], "longitude": [9.0, 9.25, 9.5]},
    )


def final_and_early():
    is_final = xr.DataArray([True, True, True, False], dims="time")
    return xr.concat([field().where(is_final), field().where(~is_final)], "expver")


def with_pressure_levels():
    aloft = field(standard_name="air_temperature").t2m.expand_dims(level=[500, 850])
    return field("2m_temperature").assign(temperature=aloft.copy(data=aloft.values - 30))


LAYOUTS = {
    "old.nc": field,
    "new.nc": lambda: field(time="valid_time").assign_coords(
        number=0, expver=("valid_time", ["0001"] * 4)
    ),
    "mixed.nc": final_and_early,
    "grib.nc": lambda: field().assign_coords(
        time=TIMES - pd.Timedelta("6h"), valid_time=("time", TIMES)
    ),
    "cloud.zarr": with_pressure_levels,
    "merra.nc": lambda: field("T2M").expand_dims(height=[2]).rename(latitude="lat"),
}


def save(dataset, path):
    dataset.to_zarr(path, consolidated=False) if path.suffix == ".zarr" else dataset.to_netcdf(path)
    return path


def assert_is_the_field(grid):
    assert grid.tas.chunks is not None
    assert (grid.tas.dims, grid.tas.units) == (("time", "lat", "lon"), "degC")
    assert_array_equal(grid.time, TIMES)
    assert_allclose(grid.tas, KELVIN - 273.15)


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_comes_back_as_a_lazy_grid(tmp_path, no_compute, name):
    path = save(LAYOUTS[name](), tmp_path / name)
    with no_compute():
        grid = read_hourly(path)
    assert_is_the_field(grid)


def test_the_file_s_own_chunks_are_followed_and_told(tmp_path):
    grid = read_hourly(save(field().chunk(time=1, longitude=2), tmp_path / "hours.zarr"))
    assert grid.tas.chunks == ((4,), (2,), (2, 1))
    assert grid.tas.encoding["preferred_chunks"] == {"time": 1, "lat": 2, "lon": 2}


def test_what_says_that_values_are_means_is_kept_and_so_are_heights(tmp_path):
    means = field(cell_methods="time: mean")
    means["time_bnds"] = (("time", "bnds"), np.c_[TIMES, TIMES + pd.Timedelta("1h")])
    means["z"] = xr.full_like(means.t2m, 9806.65).assign_attrs(units="m**2 s**-2")
    means.time.attrs["bounds"] = "time_bnds"
    means.time.encoding["units"] = "hours since 2020-01-01"
    grid = read_hourly(save(means.assign_attrs(source="a model"), tmp_path / "means.nc"))
    assert (grid.tas.cell_methods, grid.source) == ("time: mean", "a model")
    assert_array_equal(grid[grid.time.attrs["bounds"]], means.time_bnds)
    assert_allclose(grid.elevation, np.full((2, 3), 1000))


def test_files_of_one_grid_are_joined_in_time_even_from_a_zip(tmp_path):
    late = save(field().isel(time=[2, 3]), tmp_path / "a.nc")
    early = save(field().isel(time=[0, 1, 2]), tmp_path / "b.nc")
    assert_is_the_field(read_hourly([late, early]))
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as file:
        for path in (late, early, save(field("tp"), tmp_path / "rain.nc")):
            file.write(path, path.name)
    assert_is_the_field(read_hourly(tmp_path / "download.zip"))


def test_beside_stations_each_cell_is_a_station(tmp_path, write):
    table = write("time_utc,lat,lon,temp_c", "2020-01-01 01:00,46.8,9.8,-5", name="Davos.csv")
    hourly = read_hourly([table, save(field(), tmp_path / "era5.nc")])
    assert hourly.sizes == {"station": 7, "time": 4}
    cell = hourly.sel(station="era5 46.750,9.250")
    assert_allclose(cell.tas, KELVIN[:, 1, 1] - 273.15)
    assert (cell.lat, cell.lon) == (46.75, 9.25)


@pytest.mark.parametrize(
    ("dataset", "message"),
    [
        (field("d2m"), "no variable known as tas"),
        (field().expand_dims(number=3), r"extra dimensions \{'number': 3\}"),
        (field(units="degC"), "does not fit degC"),
        (field(units=""), "does not state its unit"),
    ],
)
def test_a_grid_in_doubt_is_refused(tmp_path, dataset, message):
    with pytest.raises(ValueError, match=message):
        read_hourly(save(dataset, tmp_path / "grid.nc"))
