"""A field that is too large to load gives up only the cells and the times that are asked for."""

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

import xtobias
from xtobias import blocks
from xtobias.stations.network import Network

HOURS = 24 * 365


def kelvin(time, lat, lon):
    return (250 + time % 24 + lat / 8 + lon / 1024).astype(np.float32)


class Globe(BackendArray):
    """A file of a year at one degree, 2.3 GB, that counts the values read."""

    shape, dtype = (HOURS, 181, 360), np.dtype(np.float32)

    def __init__(self):
        self.read = []

    def __getitem__(self, key):
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._slab)

    def _slab(self, key):
        axes = [np.atleast_1d(np.arange(n)[k]) for n, k in zip(self.shape, key, strict=True)]
        self.read.append(np.prod([len(axis) for axis in axes]))
        assert self.read[-1] < 10**7
        return kelvin(*np.ix_(*axes))


def opened(file, **encoding):
    data = indexing.LazilyIndexedArray(file)
    t2m = xr.Variable(("valid_time", "latitude", "longitude"), data, {"units": "K"})
    t2m.encoding = {"source": "globe.nc", **encoding}
    time = xr.date_range("2001", periods=HOURS, freq="h")
    coords = {
        "valid_time": time,
        "latitude": np.arange(90, -91.0, -1),
        "longitude": np.arange(360.0),
    }
    return xr.Dataset({"t2m": t2m}, coords)


@pytest.mark.parametrize("chunks", [None, -1, {"valid_time": 24}, {"longitude": 90}])
def test_only_the_cells_that_are_needed_are_read(chunks):
    file = Globe()
    network = Network(opened(file) if chunks is None else opened(file).chunk(chunks))
    lat, lon = np.array([40, 40, 41, 41]), np.array([89, 90, 88, 91])
    total = 0
    for shift in (0, 1):  # as when the fit and the correction ask for different cells
        cells, rows = network.temperatures([360 * lat + lon + shift])
        total += blocks.map_blocks(
            lambda _group, _period, part: {"part": part},
            [0],
            [0],
            {"part": blocks.Source(cells, rows, [slice(30, 90)])},
            {"part": blocks.Output(float, [4], [60])},
            name="copy",
        )["part"]
    expected = [kelvin(np.arange(30, 90), lat[:, None], lon[:, None] + k) for k in (0, 1)]
    np.testing.assert_allclose(total, np.sum(expected, axis=0) - 2 * 273.15, atol=1e-3)
    assert sum(file.read) <= 8 + 2 * 8 * (HOURS if chunks in (-1, {"longitude": 90}) else 72)


def test_a_hopeless_layout_is_named():
    def first_cell(**chunks):
        return Network(opened(Globe(), preferred_chunks=chunks)).temperatures([np.array([0])])

    first_cell(valid_time=HOURS, latitude=12, longitude=12)
    with pytest.warns(xtobias.TobiasWarning, match="'valid_time': 1, .* 2 GB.*chunked along time"):
        first_cell(valid_time=1, latitude=181, longitude=360)
    computed = opened(Globe()).chunk(valid_time=24).drop_encoding()
    with pytest.warns(xtobias.TobiasWarning, match="'time': 24, "):
        Network(computed).temperatures([np.array([0])])


def test_an_unread_field_can_serve_a_lazy_record():
    cells, _ = Network(opened(Globe())).temperatures([np.array([5, 360 * 100])])
    expected = kelvin(np.arange(3), np.array([[0], [100]]), np.array([[5], [0]])) - 273.15
    np.testing.assert_allclose(da.from_array(cells, (1, 100))[:, :3], expected, atol=1e-3)


def test_a_wrong_unit_is_seen_without_loading():
    field = opened(Globe())
    field["t2m"].attrs["units"] = "degC"
    with pytest.raises(ValueError, match="They look like K"):
        Network(field)


@pytest.mark.filterwarnings("ignore:The specified chunks")
def test_a_real_file_gives_one_result_however_it_is_opened(real_data):
    (path,) = real_data.glob("era5/*2019*")
    with xr.open_dataset(path) as unread:
        field = unread.compute()
        site = xr.Dataset(coords={"lat": ("station", [53.0]), "lon": ("station", [-7.5])})
        model = field.isel(lat=slice(20, 22), lon=slice(10, 12), time=slice(120)).tobias.fit("sese")
        results = [
            hourly.isel(time=slice(120)).tobias.predict(site, model=model).compute()
            for hourly in (field, xr.open_dataset(path), xr.open_dataset(path, chunks={"time": 1}))
        ]
    for other in results[1:]:
        xr.testing.assert_equal(other, results[0])


@pytest.mark.parametrize("units", ["ft", "feet", "foot", "Feet"])
def test_the_heights_of_cells_may_be_in_feet(units):
    coords = {"lat": [40, 41], "lon": [5, 6], "time": xr.date_range("2020", periods=3, freq="h")}
    grid = xr.Dataset({"tas": (tuple(coords), np.zeros((2, 2, 3)), {"units": "degC"})}, coords)
    grid.coords["elevation"] = ("lat", "lon"), np.full((2, 2), 1000), {"units": units}
    np.testing.assert_allclose(Network(grid).sites.elevation, 304.8)
