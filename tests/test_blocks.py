import os
import subprocess
import sys

import dask
import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from threadpoolctl import threadpool_info

from xtobias import blocks

ARRAY = np.arange(7 * 20 * 3.0).reshape(7, 20, 3)
ROWS = [np.array([0, 3, 6]), slice(2, 4)]
COLUMNS = [slice(0, 12), np.array([1, 9, 10, 19]), slice(5, 5)]


def total(group, period, values):
    return {"total": values.sum(axis=(0, 1))[None, None] + group + period}


def totals(array):
    source = blocks.Source(array, ROWS, COLUMNS)
    output = blocks.Output(float, [1, 1], [1, 1, 1], (3,))
    return blocks.map_blocks(
        total, [0, 100], [0, 1, 2], {"values": source}, {"total": output}, name="total"
    )["total"]


EXPECTED = [
    [ARRAY[r][:, c].sum(axis=(0, 1)) + 100 * i + j for j, c in enumerate(COLUMNS)]
    for i, r in enumerate(ROWS)
]


@given(st.tuples(st.integers(1, 7), st.integers(1, 20), st.integers(1, 3)))
def test_any_chunks_give_the_numpy_result(chunks):
    np.testing.assert_array_equal(totals(ARRAY), EXPECTED)
    np.testing.assert_array_equal(totals(da.from_array(ARRAY, chunks)).compute(), EXPECTED)


def test_large_chunks_are_cut_first(monkeypatch):
    whole = len(totals(da.from_array(ARRAY, 4)).dask)
    monkeypatch.setattr(blocks.sources, "_MOST_BYTES_HELD", 0)
    result = totals(da.from_array(ARRAY, 4))
    assert len(result.dask) > whole
    np.testing.assert_array_equal(result.compute(), EXPECTED)


def test_a_block_reads_only_its_own_chunks():
    read = []

    def spy(chunk, block_id=None):
        read.append(block_id[:2])
        return chunk

    array = da.from_array(ARRAY, (1, 10, 3)).map_blocks(spy, meta=ARRAY[:0])
    totals(array)[1, 0].compute()
    assert sorted(read) == [(2, 0), (2, 1), (3, 0), (3, 1)]


@pytest.mark.parametrize("wrap", [np.asarray, da.from_array])
def test_call_runs_on_whole_arrays_with_one_blas_thread(wrap):
    def inspect(values):
        pools = [p["num_threads"] for p in threadpool_info() if p["user_api"] == "blas"]
        return {"mean": values.mean(axis=0), "threads": max(pools)}

    outputs = {"mean": (float, (20, 3)), "threads": (int, ())}
    result = blocks.call(inspect, {"values": wrap(ARRAY)}, outputs, name="inspect")
    np.testing.assert_array_equal(result["mean"], ARRAY.mean(axis=0))
    assert int(result["threads"]) == 1


def test_query_planning_is_named():
    script = (
        "import dask.array as da, xtobias.blocks as b; b.call(dict, {1: da.ones(2)}, {}, name='')"
    )
    variables = os.environ | {"DASK_ARRAY__QUERY_PLANNING": "True"}
    done = subprocess.run([sys.executable, "-c", script], env=variables, capture_output=True)
    assert b"DASK_ARRAY__QUERY_PLANNING=False" in done.stderr


@pytest.mark.parametrize("made", ["sliced", "computed", "overlapping", "persisted", "unfused"])
def test_chunks_of_one_step_share_their_tasks(made):
    values = np.random.default_rng(0).normal(size=(3, 300))
    array = da.from_array(values, (2, 1))
    array = {
        "computed": lambda: (2 * array.T).T / 2,
        "overlapping": lambda: array.map_overlap(np.copy, depth={1: 1}, boundary="none"),
        "persisted": array.persist,
    }.get(made, lambda: array)()
    source = blocks.Source(array, [np.array([0, 2])], [slice(0, 200), slice(150, 300)])
    with dask.config.set({"optimization.fuse.active": made != "unfused"}):
        result = blocks.map_blocks(
            lambda _group, _period, part: {"part": part},
            [0],
            [0, 1],
            {"part": source},
            {"part": blocks.Output(float, [2], [200, 150])},
            name="copy",
        )["part"]
    expected = np.hstack([values[[0, 2], :200], values[[0, 2], 150:]])
    np.testing.assert_array_equal(result.compute(scheduler="synchronous"), expected)
    if made == "computed":
        assert len(result.dask) < 20
