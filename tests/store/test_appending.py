import json
from functools import cache
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xtobias
from tests.store.results import Watcher, assert_same, ensemble, record, result
from xtobias.io.store import layout

WHOLE = result(record(days=30))
FIRST, REST = WHOLE.isel(time=slice(20)), WHOLE.isel(time=slice(20, None))


@cache
def in_one_write(calendar, lazy):
    """Return a result, and what xarray reads of its store."""
    whole, store = result(record(days=30, calendar=calendar), lazy=lazy).drop_vars("draws"), {}
    whole.tobias.to_zarr(store)
    return whole, xr.open_zarr(store, chunks=None).load()


@settings(max_examples=10)
@given(
    cuts=st.sets(st.integers(1, 29), min_size=1, max_size=2),
    calendar=st.sampled_from(["standard", "360_day"]),
    lazy=st.booleans(),
    zarr_format=st.sampled_from([2, 3]),
)
def test_appending_in_any_steps_gives_the_store_of_one_write(cuts, calendar, lazy, zarr_format):
    whole, at_once = in_one_write(calendar, lazy)
    edges, store = [0, *sorted(cuts), 30], {}
    with mock.patch.multiple(layout, _CHUNK_BYTES=100, _ROOM_TO_GROW=1):
        whole.isel(time=slice(edges[1])).tobias.to_zarr(store, zarr_format=zarr_format)
    for span in map(slice, edges[1:], edges[2:]):
        whole.isel(time=span).tobias.to_zarr(store, append=True)
    assert_same(opened := xtobias.open_store(store), whole)
    xr.testing.assert_equal(xr.open_zarr(store, consolidated=False, chunks=None), at_once)
    assert opened.history.count("appended") == len(cuts)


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
        (
            REST.assign(
                status=REST.status.assign_attrs(flag_meanings="a b c", flag_masks=[1, 2, 4])
            ),
            "no_neighbour and is now .*a b c",
        ),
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


def richer(dataset):
    """The same result, as a later release might give it."""
    tasmax, meanings = dataset["tasmax"], dataset["status"].attrs["flag_meanings"]
    flags = {"flag_masks": np.array([1, 2, 2**20], np.uint32), "flag_meanings": f"{meanings} thin"}
    options = json.loads(dataset.attrs["xtobias_options"]) | {"daily_neighbours": None}
    plain = tasmax.drop_attrs()
    return dataset.assign(
        status=(dataset["status"].astype(np.uint32) | 2**20).assign_attrs(flags),
        distance=plain + 1,
        days=xr.ones_like(plain, np.int16),
        checks=xr.ones_like(plain, np.uint32).assign_attrs(flags),
        served=xr.ones_like(plain, bool).expand_dims(rank=2, axis=-1),
        source=xr.full_like(plain.compute(), "hourly", object),
        checked=dataset["time"].drop_attrs().broadcast_like(plain).variable,
        height=("station", [1, 2, 3]),
    ).assign_attrs(xtobias_options=json.dumps(options))


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_new_variables_and_flags_are_added_and_are_missing_before(zarr_format):
    store, later = {}, richer(REST)
    FIRST.tobias.to_zarr(store, zarr_format=zarr_format)
    for part in (slice(4), slice(4, None)):
        later.isel(time=part).tobias.to_zarr(store, append=True)
    opened = xtobias.open_store(store).compute()
    old, new = opened.isel(time=slice(20)), opened.isel(time=slice(20, None))
    xr.testing.assert_equal(old[list(FIRST)], FIRST)
    xr.testing.assert_equal(new, later)
    assert old[["distance", "days", "served", "checked"]].count().to_dataarray().sum() == 0
    assert (old["source"] == "").all()
    assert (old["checks"] == 0).all()
    assert opened["status"].attrs["flag_meanings"].endswith(" thin")
    assert opened["days"].attrs["xtobias_since"].startswith("2004-01-09")
    assert "adding checked, checks, days" in opened.attrs["history"]
    assert xr.open_zarr(store)["distance"].isnull().sum() == 3 * 20

    given = later.attrs["xtobias_options"].replace("null", '"given"')
    with pytest.raises(ValueError, match="daily_neighbours was None and is now 'given'"):
        later.assign_attrs(xtobias_options=given).tobias.to_zarr(store, append=True)


def test_a_new_option_in_use_warns():
    store = {}
    FIRST.tobias.to_zarr(store)
    options = '{"freq": "D", "seed": 0, "tasmin_day_early": true}'
    with pytest.warns(xtobias.TobiasWarning, match="without the options.*tasmin_day_early"):
        REST.assign_attrs(xtobias_options=options).tobias.to_zarr(store, append=True)


def test_an_abandoned_append_leaves_none_of_its_variables(tmp_path):
    FIRST.tobias.to_zarr(tmp_path)
    richer(REST).compute().tobias.to_zarr(tmp_path, append=True, compute=False)
    assert (tmp_path / "distance").exists()
    assert_same(xtobias.open_store(tmp_path), FIRST)
    REST.tobias.to_zarr(tmp_path, append=True)
    assert not (tmp_path / "distance").exists()
    assert_same(xtobias.open_store(tmp_path), WHOLE)


@pytest.mark.parametrize(
    ("freq", "count"), [("QS-DEC", 1), ("QS", 3), ("YS-JUL", 1), ("YS-OCT", 2)]
)
def test_seasons_and_shifted_years_grow_with_their_bounds(freq, count):
    edges, store = xr.date_range("1999", periods=6, freq=freq), {}
    whole = xr.Dataset({"tas": ("time", np.arange(5.0))}, {"time": edges[:-1]})
    whole.attrs["xtobias_options"] = json.dumps({"freq": freq})
    whole.isel(time=slice(count)).tobias.to_zarr(store)
    whole.isel(time=slice(count, None)).tobias.to_zarr(store, append=True)
    bounds = xr.open_zarr(store)["time_bnds"]
    np.testing.assert_array_equal(bounds, np.stack([edges[:-1], edges[1:]], axis=1))
    with pytest.raises(ValueError, match="at the frequency"):
        whole.assign_coords(time=edges[:-1] + pd.DateOffset(years=9, months=1)).tobias.to_zarr(
            store, append=True
        )
