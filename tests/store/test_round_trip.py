import weakref
import zipfile
from functools import partial
from unittest import mock

import dask.array as da
import fsspec
import numpy as np
import pytest
import xarray as xr
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st
from zarr.storage import FsspecStore, LocalStore, MemoryStore, StorePath, WrapperStore, ZipStore

import xtobias
from tests.store.results import Watcher, assert_same, ensemble, record, result
from xtobias.io.store import layout

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*mixed poorly")


@pytest.mark.parametrize("zarr_format", [2, 3])
@pytest.mark.parametrize("lazy", [False, True])
def test_a_result_comes_back_as_it_was(tmp_path, zarr_format, lazy):
    result(lazy=lazy).tobias.to_zarr(tmp_path, zarr_format=zarr_format)
    expected = result(lazy=False)
    assert_same(xtobias.open_store(tmp_path), expected)

    plain = xr.open_zarr(tmp_path).swap_dims(station="station_id").rename(station_id="station")
    xr.testing.assert_equal(plain.drop_vars("time_bnds"), expected)
    assert (tmp_path / ".zmetadata").exists() == (zarr_format == 2)
    assert not (tmp_path / ".xtobias").exists()


def test_nothing_is_computed_until_asked_and_then_each_block_once(tmp_path, no_compute):
    watcher = Watcher()
    with no_compute():
        write = result(watcher=watcher).tobias.to_zarr(tmp_path, compute=False)
    assert not watcher.started
    write.compute()
    assert list(watcher.started.values()) == [1] * 6
    with no_compute():
        assert xtobias.open_store(tmp_path).tasmax.chunks


@pytest.mark.parametrize("calendar", ["noleap", "360_day", "julian"])
@pytest.mark.parametrize("start", ["1500-12-20", "2003-12-20"])
def test_calendars(calendar, start):
    written, store = result(record(start, days=80, calendar=calendar)), {}
    written.tobias.to_zarr(store)
    assert_same(xtobias.open_store(store), written)
    xr.testing.assert_equal(xr.open_zarr(store).time, written.time)


@pytest.mark.parametrize("zarr_format", [2, 3])
@pytest.mark.parametrize("lazy", [False, True])
def test_every_kind_of_variable(zarr_format, lazy):
    moments = np.array(["1600-01-01", "NaT", "2000-01-01T00:00:00.5"], "datetime64[us]")
    written = xr.Dataset(
        {
            "variance": ("region", [1.5, np.nan, np.inf], {"units": "K2", "valid_min": 0.0}),
            "count": ("region", np.array([0, -1, 7], np.int8)),
            "converged": ("region", [False, False, True]),
            "spectrum": ("region", [1j, 0, 2]),
            "fitted": ("region", moments),
            "lag": ("region", np.array([0, "NaT", 3600], "timedelta64[s]")),
            "kernel": ("region", ["sese", "", "Matérn"]),
            "code": ("region", [b"a", b"", b"bc"]),
            "likelihood": -3.5,
            "name": "sumprod",
            "empty": (("region", "nothing"), np.empty((3, 0))),
            "age": ("time", [0.0, 1.0], {"units": "days"}),
            "field": (("lat", "lon"), np.eye(2, dtype=np.float32)),
        },
        {
            "region": np.array(["a", "b", "c"], object),
            "time": ("time", [-0.5, 1e4], {"units": "years since 1950"}),
            "lat": ("lat", [1.0, 2.0], {"units": "degrees_north"}),
            "lon": ("lon", [3, 4], {"units": "degrees_east"}),
            "height": 2.0,
            "orphan": ("other", [1, 2]),
        },
        {"seed": np.int64(3), "levels": [1, 2], "unknown": None},
    )
    store = {}
    (written.chunk(region=2) if lazy else written).tobias.to_zarr(store, zarr_format=zarr_format)
    assert_same(xtobias.open_store(store), written)
    assert "featureType" not in xtobias.open_store(store).attrs


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_numpy_times_keep_their_resolution_and_their_age(unit):
    start = np.datetime64("1700-01-01" if unit == "ns" else "1500-01-01", unit)
    written, store = xr.Dataset(coords={"time": start + np.arange(3)}), {}
    written.tobias.to_zarr(store)
    opened = xtobias.open_store(store)
    xr.testing.assert_equal(opened, written)
    assert opened.time.dtype == written.time.dtype


@pytest.mark.parametrize(
    "select",
    [
        lambda ds: ds.isel(station=0),
        lambda ds: ds.isel(time=0),
        lambda ds: ds.isel(time=slice(0)),
        lambda ds: ds.isel(station=[2, 0]),
        lambda ds: ds.assign_coords(station=ds.station.copy(data=[30, 10, 20])),
        lambda ds: ds.assign_coords(station_id=("station", [7, 8, 9])),
        lambda ds: ds.assign(time_bnds=ds.status),
    ],
)
def test_selections_and_clashing_names(select):
    written, store = select(result()), {}
    written.tobias.to_zarr(store)
    assert_same(xtobias.open_store(store), written)


def test_inherited_packing_rounds_nothing():
    written, store = result(), {}
    written.tasmax.encoding = {"dtype": "int16", "scale_factor": 0.1, "chunks": (1, 7)}
    written.time.encoding = {"units": "days since 2003-12-20", "dtype": "int8"}
    written.tobias.to_zarr(store)
    assert_same(xtobias.open_store(store), written)


def test_values_that_are_still_packed_keep_their_meaning():
    packed, store = ("x", np.array([15, -99], "i2"), {"scale_factor": 0.5, "_FillValue": -99}), {}
    xr.Dataset({"tas": packed}).tobias.to_zarr(store)
    np.testing.assert_array_equal(xtobias.open_store(store).tas, [7.5, np.nan])


@pytest.mark.parametrize(
    "reopen", [xtobias.open_store, partial(xtobias.open_store, cf=True), xr.open_zarr]
)
def test_a_store_can_be_copied_however_it_was_opened(reopen):
    first, second = {}, {}
    result().tobias.to_zarr(first)
    reopen(first).tobias.to_zarr(second)
    xr.testing.assert_equal(xtobias.open_store(second), result())
    assert xtobias.open_store(second).history.count("written by xtobias") == 2


def test_a_copy_saved_by_xarray_still_has_its_dates():
    first, second = {}, {}
    result().tobias.to_zarr(first)
    xtobias.open_store(first).drop_encoding().to_zarr(second, zarr_format=2)
    xr.testing.assert_equal(xtobias.open_store(second), result())


def test_a_stored_model_gives_the_same_correction(new_york, corrected):
    daily, hourly, model = new_york
    store = {}
    model.tobias.to_zarr(store)
    assert_same(xtobias.open_store(store), model)
    again = daily.tobias.correct(hourly, model=xtobias.open_store(store), draws=16)
    xr.testing.assert_identical(again, corrected)


def test_an_ensemble_with_hours_and_days():
    written, store = ensemble(), {}
    written.tobias.to_zarr(store)
    assert_same(xtobias.open_store(store), written)
    assert {"day_bnds", "time_bnds"} & set(xr.open_zarr(store)) == {"day_bnds"}


cuts = st.lists(st.integers(0, 9), min_size=1, max_size=3).filter(sum).map(tuple)


@settings(max_examples=20)
@given(st.lists(cuts, min_size=1, max_size=3), st.sampled_from([400, 4000]), st.randoms())
def test_any_dask_chunks_fill_any_zarr_chunks(chunks, chunk_bytes, random):
    dims = ["a", "b", "c"][: len(chunks)]
    values = np.random.default_rng(0).random([sum(sizes) for sizes in chunks])
    lazy = xr.DataArray(da.from_array(values, tuple(chunks)), dims=dims)
    order = random.sample(dims, len(dims))
    written = xr.Dataset({"x": lazy, "y": (lazy > 0.5).transpose(*order), "z": lazy.sum("a")})
    store = {}
    with mock.patch.object(layout, "_CHUNK_BYTES", chunk_bytes):
        written.tobias.to_zarr(store)
    group = zarr.open_group(store, mode="r")
    np.testing.assert_array_equal(group["x"], values)
    np.testing.assert_array_equal(group["y"], (values > 0.5).transpose(*map(dims.index, order)))
    np.testing.assert_allclose(group["z"][...], values.sum(axis=0))


def test_few_blocks_are_in_memory_at_once(tmp_path):
    alive, most = weakref.WeakValueDictionary(), []

    def make(chunk, block_id=None):
        alive[block_id] = made = chunk + 1
        most.append(len(alive))
        return made

    values = da.ones((6, 60), chunks=(2, (7, 8) * 4)).map_blocks(make, meta=np.empty((0, 0)))
    written = xr.Dataset({"x": (("a", "b"), values), "y": (("b", "a"), -values.T)})
    written.tobias.to_zarr(tmp_path, compute=False).compute(scheduler="synchronous")
    assert len(most) == 24
    assert max(most) <= 2


STORES = {
    "text": str,
    "file URL": lambda path: path.as_uri(),
    "memory URL": lambda path: f"memory://{path}",
    "local mapper": lambda path: fsspec.get_mapper(str(path)),
    "memory mapper": lambda path: fsspec.get_mapper(f"memory://{path}"),
    "FsspecStore": lambda path: FsspecStore.from_url(path.as_uri()),
    "LocalStore": LocalStore,
    "MemoryStore": lambda path: MemoryStore(),
    "wrapper": lambda path: WrapperStore(LocalStore(path)),
    "StorePath": lambda path: StorePath(MemoryStore(), "inner/group"),
}


@pytest.mark.parametrize("kind", STORES)
def test_every_kind_of_store(tmp_path, kind):
    store = STORES[kind](tmp_path / "a.zarr")
    whole = result(record(days=20))[["tasmax", "status"]]
    record(days=2).tobias.to_zarr(store)
    whole.isel(time=slice(15)).tobias.to_zarr(store, overwrite=True)
    whole.isel(time=slice(15, None)).tobias.to_zarr(store, append=True)
    assert_same(xtobias.open_store(store), whole)


def test_a_zip_store_gets_each_key_once(tmp_path):
    with ZipStore(tmp_path / "a.zip", mode="w") as store:
        result().tobias.to_zarr(store)
        with pytest.raises(FileExistsError, match="written once"):
            result().tobias.to_zarr(store, overwrite=True)
    with ZipStore(tmp_path / "a.zip") as store:
        assert_same(xtobias.open_store(store), result())
    assert not any(".xtobias" in name for name in zipfile.ZipFile(tmp_path / "a.zip").namelist())


def test_storage_options_reach_fsspec(tmp_path):
    url, options = f"memory://{tmp_path}", {"marker": 1}
    with mock.patch("fsspec.get_mapper", wraps=fsspec.get_mapper) as get_mapper:
        record().tobias.to_zarr(url, storage_options=options)
        assert_same(xtobias.open_store(url, storage_options=options), record())
    assert get_mapper.call_args_list == [mock.call(url, marker=1)] * 2
