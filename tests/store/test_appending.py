from unittest import mock

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xtobias
from tests.store.results import Watcher, assert_same, ensemble, record, result
from xtobias.io.store import layout

WHOLE = result(record(days=30))
FIRST, REST = WHOLE.isel(time=slice(20)), WHOLE.isel(time=slice(20, None))


@settings(max_examples=10)
@given(
    cuts=st.sets(st.integers(1, 29), min_size=1, max_size=2),
    calendar=st.sampled_from(["standard", "360_day"]),
    lazy=st.booleans(),
    zarr_format=st.sampled_from([2, 3]),
)
def test_appending_in_any_steps_gives_the_store_of_one_write(cuts, calendar, lazy, zarr_format):
    whole = result(record(days=30, calendar=calendar), lazy=lazy).drop_vars("draws")
    edges, store, at_once = [0, *sorted(cuts), 30], {}, {}
    with mock.patch.multiple(layout, _CHUNK_BYTES=100, _ROOM_TO_GROW=1):
        whole.isel(time=slice(edges[1])).tobias.to_zarr(store, zarr_format=zarr_format)
    for span in map(slice, edges[1:], edges[2:]):
        whole.isel(time=span).tobias.to_zarr(store, append=True)
    whole.tobias.to_zarr(at_once)
    assert_same(xtobias.open_store(store), whole)
    xr.testing.assert_equal(xr.open_zarr(store, consolidated=False), xr.open_zarr(at_once))
    assert xtobias.open_store(store).history.count("appended") == len(cuts)


def test_hours_and_days_grow_together():
    whole, store = ensemble(), {}
    whole.isel(day=slice(3), time=slice(72)).tobias.to_zarr(store)
    whole.isel(day=slice(3, None), time=slice(72, None)).tobias.to_zarr(store, append=True)
    assert_same(xtobias.open_store(store), whole)


def test_a_store_that_starts_short_has_room_to_grow():
    store = {}
    WHOLE.isel(time=[0]).tobias.to_zarr(store)
    assert xr.open_zarr(store).tasmax.encoding["chunks"] == (3, 366)


def test_whole_seconds_can_follow_finer_times():
    whole = xr.Dataset(coords={"time": np.array([500, 1000], "datetime64[ms]")})
    store = {}
    whole.isel(time=[0]).tobias.to_zarr(store)
    whole.isel(time=[1]).tobias.to_zarr(store, append=True)
    xr.testing.assert_equal(xtobias.open_store(store), whole)


def test_a_failed_append_hides_itself_and_resumes(tmp_path):
    first, rest = result(record(days=5)), record("2003-12-25", days=395)
    first.tobias.to_zarr(tmp_path)
    write = result(rest, watcher=Watcher(fail_at=4)).tobias.to_zarr(
        tmp_path, append=True, compute=False
    )
    with pytest.raises(ZeroDivisionError):
        write.compute(scheduler="synchronous")
    assert_same(xtobias.open_store(tmp_path), first)
    with pytest.raises(ValueError, match="had append=True, not overwrite=True"):
        result(rest).tobias.to_zarr(tmp_path, overwrite=True, resume=True)

    watcher = Watcher()
    result(rest, watcher=watcher).tobias.to_zarr(tmp_path, append=True, resume=True)
    assert watcher.started.total() == 2
    xr.testing.assert_equal(xtobias.open_store(tmp_path), xr.concat([first, result(rest)], "time"))


def test_a_gap_warns():
    store = {}
    FIRST.tobias.to_zarr(store)
    with pytest.warns(xtobias.TobiasWarning, match="gap in 'time'"):
        REST.isel(time=slice(1, None)).tobias.to_zarr(store, append=True)
    assert xtobias.open_store(store).sizes["time"] == 29


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (WHOLE.isel(time=slice(19, None)), "starting after the last"),
        (REST.isel(time=[1, 0]), "must rise"),
        (REST.isel(time=slice(0)), "no dates to append"),
        (REST.isel(time=0), "no dates to append"),
        (REST.isel(station=[1, 0, 2]), "'station_id' has other values, or another order"),
        (REST.isel(station=[0, 1]), "station: 3.* is now .*station: 2"),
        (REST.drop_vars("draws"), r"only one of them has \['draws'\]"),
        (REST.transpose(), r"is now float32\(time, station"),
        (REST.assign(tasmax=REST.tasmax.astype(float)), "float32.* is now float64"),
        (REST.assign(tasmax=REST.tasmax.assign_attrs(units="K")), "degC and is now .*K"),
        (REST.convert_calendar("noleap"), "proleptic_gregorian and is now .*noleap"),
        (result(record("2004-01-09", days=5), seed=1), "seed was 0 and is now 1"),
        (ensemble("2004-01-09").drop_dims("day"), "frequency 'D'"),
    ],
)
def test_what_does_not_continue_the_store_is_refused_and_changes_nothing(other, cause):
    store = {}
    FIRST.tobias.to_zarr(store)
    before = dict(store)
    with pytest.raises(ValueError, match=cause):
        other.tobias.to_zarr(store, append=True)
    assert store == before
