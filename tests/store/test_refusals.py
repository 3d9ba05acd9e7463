import json
import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from zarr.storage import MemoryStore, WrapperStore

import xtobias
from tests.store.results import assert_same, record, result


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_store_is_overwritten_only_when_asked(tmp_path):
    result().tobias.to_zarr(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(FileExistsError, match="overwrite=True"):
        record().tobias.to_zarr(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("option", ["overwrite", "resume", "append"])
@pytest.mark.parametrize("holds", ["a file", "a store", "an array", "a stray document"])
def test_a_folder_that_is_not_a_store_is_never_touched(tmp_path, holds, option):
    if holds == "a file":
        (tmp_path / "thesis.tex").write_text("Chapter 1")
    elif holds == "a store":
        record().tobias.to_zarr(tmp_path / "inner.zarr")
    elif holds == "an array":
        zarr.create_array(tmp_path, data=np.arange(3))
    else:
        (tmp_path / "zarr.json").write_text("notes on Zarr")
    before = contents(tmp_path)
    with pytest.raises(OSError, match=r"not a Zarr group|no Zarr store"):
        record().tobias.to_zarr(tmp_path, **{option: True})
    assert contents(tmp_path) == before


def test_overwriting_keeps_the_other_files_in_a_store(tmp_path):
    record().drop_vars(["station", "tz"]).to_zarr(tmp_path, zarr_format=2)
    (tmp_path / "figures").mkdir()
    mine = [tmp_path / "README", tmp_path / "figures" / "map.png"]
    for path in mine:
        path.write_text("mine")
    result().tobias.to_zarr(tmp_path, overwrite=True)
    assert [path.read_text() for path in mine] == ["mine", "mine"]
    assert_same(xtobias.open_store(tmp_path), result())


def test_a_file_is_not_a_store(tmp_path):
    (tmp_path / "a.nc").write_text("mine")
    with pytest.raises(NotADirectoryError, match="is a file"):
        record().tobias.to_zarr(tmp_path / "a.nc", overwrite=True)
    assert (tmp_path / "a.nc").read_text() == "mine"


@pytest.mark.parametrize(
    ("store", "options", "cause"),
    [
        ({}, {"zarr_format": 4}, "Use 3, or 2"),
        ({}, {"overwrite": True, "append": True}, "Choose one"),
        ({}, {"storage_options": {"anon": True}}, "apply to a URL"),
        (MemoryStore(read_only=True), {}, "read-only"),
        (None, {}, "Use a path"),
        ("", {}, "Use a path"),
    ],
)
def test_bad_arguments(store, options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        record().tobias.to_zarr(store, **options)


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (record().rename(recorded="a/b"), "'a/b' cannot be a name"),
        (record().rename(recorded=".xtobias"), "cannot be a name"),
        (record().rename(recorded=1), "cannot be a name"),
        (record().stack(point=["station", "time"]), r"reset_index\('point'\)"),
        (record().assign(name=("station", ["a", None, "c"])), "'name' holds.*fillna"),
        (record().assign_attrs(made=pd.Timestamp(0)), "'made' of the dataset"),
        (xr.Dataset(coords={"time": pd.date_range("2000", periods=2, tz="UTC")}), "time zone"),
    ],
)
def test_what_zarr_cannot_hold_is_refused_before_anything_is_written(bad, cause):
    store = {}
    with pytest.raises((TypeError, ValueError), match=cause):
        bad.tobias.to_zarr(store)
    assert not store


def test_a_chunk_of_the_wrong_shape_is_caught():
    wrong = da.ones((2, 3)).map_blocks(np.transpose, meta=np.empty((0, 0)))
    with pytest.raises(ValueError, match=r"'x' has the shape \(3, 2\), not \(2, 3\)"):
        xr.Dataset({"x": (("a", "b"), wrong)}).tobias.to_zarr({})


@pytest.mark.parametrize("store", [{}, WrapperStore(MemoryStore())])
def test_a_write_to_memory_cannot_be_sent_to_another_process(store):
    with pytest.raises(TypeError, match="Other processes cannot write"):
        pickle.dumps(record().tobias.to_zarr(store, compute=False))


def test_opening_what_is_not_there_creates_nothing(tmp_path):
    for path in (tmp_path, tmp_path / "typo.zarr"):
        with pytest.raises(FileNotFoundError, match="no Zarr store"):
            xtobias.open_store(path)
    assert not any(tmp_path.iterdir())


def test_a_store_of_another_program_is_left_to_xarray(tmp_path):
    xr.Dataset({"x": 1}).to_zarr(tmp_path, zarr_format=2)
    with pytest.raises(ValueError, match=r"xarray\.open_zarr"):
        xtobias.open_store(tmp_path)


def test_a_newer_format_is_neither_read_nor_extended(tmp_path):
    record().tobias.to_zarr(tmp_path)
    document = json.loads((tmp_path / "zarr.json").read_text())
    document["attributes"]["xtobias_format_version"] += 1
    (tmp_path / "zarr.json").write_text(json.dumps(document))
    with pytest.raises(ValueError, match="Upgrade"):
        xtobias.open_store(tmp_path)
    with pytest.raises(ValueError, match="Upgrade"):
        record("2010-01-01").tobias.to_zarr(tmp_path, append=True)
