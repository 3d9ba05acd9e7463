import pytest
import xarray as xr

import xtobias
from tests.store.results import Watcher, assert_same, record, result

pytestmark = pytest.mark.filterwarnings("error")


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
