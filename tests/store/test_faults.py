import os
import subprocess
import sys
from contextlib import suppress
from itertools import count
from pathlib import Path
from unittest import mock

import dask
import pytest
import xarray as xr
from zarr.storage import MemoryStore, WrapperStore

import xtobias
from tests.store.results import Watcher, assert_same, record, result

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def one_block_at_a_time():
    with dask.config.set(scheduler="synchronous"):
        yield


def stop_after(blocks, store, source=None, seed=0, **options):
    watcher = Watcher(fail_at=blocks)
    with pytest.raises(ZeroDivisionError):
        result(source, seed=seed, watcher=watcher).tobias.to_zarr(store, **options)
    return set(watcher.started)


def test_an_unfinished_store_is_refused_and_resuming_computes_only_the_rest(tmp_path):
    done = stop_after(4, tmp_path)
    with pytest.raises(ValueError, match=r"unfinished.*resume=True"):
        xtobias.open_store(tmp_path)
    with pytest.raises(FileNotFoundError):
        xr.open_zarr(tmp_path)
    with pytest.raises(FileExistsError, match=r"resume=True.*overwrite=True"):
        result().tobias.to_zarr(tmp_path)

    watcher = Watcher()
    result(watcher=watcher).tobias.to_zarr(tmp_path, resume=True)
    assert watcher.started.total() == 2
    assert not done & watcher.started.keys()
    assert_same(xtobias.open_store(tmp_path), result())


def test_resume_starts_a_new_store_and_leaves_a_finished_one(tmp_path):
    watcher = Watcher()
    for options in ({}, {}, {"overwrite": True}, {"append": True}):
        result(watcher=watcher).tobias.to_zarr(tmp_path, resume=True, **options)
    assert watcher.started.total() == 6
    with pytest.raises(FileExistsError, match="other inputs or options"):
        result(seed=1).tobias.to_zarr(tmp_path, resume=True)


def test_a_block_cut_short_by_a_crash_is_computed_again(tmp_path):
    stop_after(4, tmp_path)
    block = next(path for path in tmp_path.glob(".xtobias/blocks/**/*") if path.is_file())
    block.write_bytes(block.read_bytes()[:-1])
    watcher = Watcher()
    result(watcher=watcher).tobias.to_zarr(tmp_path, resume=True)
    assert watcher.started.total() == 3
    assert_same(xtobias.open_store(tmp_path), result())


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (result(seed=1), "seed was 0 and is now 1"),
        (result(record() + 1e-9), "other inputs"),
        (result(record(start="2003-12-21")), "other inputs"),
        (result().assign_coords(station=["a", "b", "c"]), "other inputs"),
        (result().drop_vars("draws"), "other inputs"),
    ],
)
def test_resume_refuses_another_write_and_keeps_the_blocks(tmp_path, other, cause, overwrite):
    stop_after(2, tmp_path)
    before = set(tmp_path.rglob("*"))
    with pytest.raises(ValueError, match=cause):
        other.tobias.to_zarr(tmp_path, resume=True, overwrite=overwrite)
    assert set(tmp_path.rglob("*")) == before


def test_resume_notices_that_an_input_store_was_rewritten(tmp_path, monkeypatch):
    source, store = tmp_path / "input.zarr", tmp_path / "output.zarr"
    record().tobias.to_zarr(source)
    stop_after(2, store, xtobias.open_store(source))
    monkeypatch.chdir(tmp_path)
    stop_after(1, store, xtobias.open_store("input.zarr"), resume=True)
    (record() + 1).tobias.to_zarr(source, overwrite=True)
    with pytest.raises(ValueError, match="other inputs"):
        result(xtobias.open_store(source)).tobias.to_zarr(store, resume=True)


def test_overwrite_starts_an_unfinished_store_again(tmp_path):
    stop_after(4, tmp_path)
    result(seed=1).tobias.to_zarr(tmp_path, overwrite=True)
    assert_same(xtobias.open_store(tmp_path), result(seed=1))


def test_a_failed_overwrite_leaves_the_old_store_for_any_reader(tmp_path):
    result().tobias.to_zarr(tmp_path)
    before = xr.open_zarr(tmp_path).load()
    stop_after(4, tmp_path, seed=1, overwrite=True)
    xr.testing.assert_identical(xr.open_zarr(tmp_path), before)
    result(seed=1).tobias.to_zarr(tmp_path, resume=True)
    assert_same(xtobias.open_store(tmp_path), result(seed=1))


def test_a_store_can_be_replaced_by_what_is_computed_from_it(tmp_path):
    record().tobias.to_zarr(tmp_path, zarr_format=2)
    result(xtobias.open_store(tmp_path)).tobias.to_zarr(tmp_path, overwrite=True)
    assert_same(xtobias.open_store(tmp_path), result())
    assert not {".zgroup", ".zmetadata", "recorded"} & {path.name for path in tmp_path.iterdir()}


def test_a_write_that_was_superseded_harms_nothing(tmp_path):
    stale = result().tobias.to_zarr(tmp_path, compute=False)
    result(seed=1).tobias.to_zarr(tmp_path, overwrite=True)
    with pytest.raises(RuntimeError, match="another has begun"):
        stale.compute()
    assert_same(xtobias.open_store(tmp_path), result(seed=1))


def test_a_write_can_be_computed_twice(tmp_path):
    write = result().tobias.to_zarr(tmp_path, compute=False)
    write.compute()
    write.compute()
    assert_same(xtobias.open_store(tmp_path), result())


class Dying(WrapperStore):
    """Makes some changes, then fails the next, and if `for_good` all that follow."""

    def __init__(self, store, changes=-1, for_good=True):
        super().__init__(store)
        self.left, self.for_good = changes, for_good

    def _count(self):
        fails = self.left == 0
        self.left -= not (fails and self.for_good)
        if fails:
            raise OSError("the storage failed")

    async def set(self, key, value):
        self._count()
        await self._store.set(key, value)

    async def delete(self, key):
        self._count()
        await self._store.delete(key)

    async def delete_dir(self, prefix):
        for key in [key async for key in self.list_prefix(f"{prefix}/")]:
            await self.delete(key)


WHOLE = record(days=6).recorded.isel(station=0, drop=True).to_dataset().chunk(time=2)
FIRST, REST = WHOLE.isel(time=slice(2)), WHOLE.isel(time=slice(2, None))


def visible(keys):
    try:
        return xtobias.open_store(keys).recorded.values.tolist()
    except (FileNotFoundError, ValueError):
        return None


@pytest.mark.parametrize("zarr_format", [2, 3])
@pytest.mark.parametrize(
    ("old", "new", "option"),
    [(None, WHOLE, "resume"), (-FIRST, WHOLE, "overwrite"), (FIRST, REST, "append")],
    ids=["create", "overwrite", "append"],
)
def test_stopping_at_every_change_shows_the_old_store_or_the_new(old, new, option, zarr_format):
    start, options = {}, {"zarr_format": zarr_format, option: True}
    if old is not None:
        old.tobias.to_zarr(start, zarr_format=zarr_format)
    undisturbed = dict(start)
    new.tobias.to_zarr(undisturbed, **options)
    before, after, seen = visible(start), WHOLE.recorded.values.tolist(), []
    for changes in count():
        keys = dict(start)
        try:
            new.tobias.to_zarr(Dying(MemoryStore(keys), changes), **options)
            break
        except OSError:
            seen.append(visible(keys))
        new.tobias.to_zarr(keys, **options | {"resume": True})
        assert visible(keys) == after
        assert keys.keys() == undisturbed.keys()
    switch = seen.index(after)
    assert switch > 5
    assert seen == [before] * switch + [after] * (len(seen) - switch)


def test_a_passing_error_in_an_overwrite_puts_the_old_store_back():
    start = {}
    (-FIRST).tobias.to_zarr(start)
    for changes in count():
        keys = dict(start)
        with pytest.raises(OSError, match="the storage failed"):
            WHOLE.tobias.to_zarr(Dying(MemoryStore(keys), changes, for_good=False), overwrite=True)
        if visible(keys) != visible(start):
            break
        assert {key: keys[key].to_bytes() for key in start} == {
            key: value.to_bytes() for key, value in start.items()
        }
    # By now only the tidying up had failed.
    assert changes > 20
    assert visible(keys) == WHOLE.recorded.values.tolist()


def test_an_overwrite_on_disk_survives_a_failure_of_any_link(tmp_path):
    (-FIRST).tobias.to_zarr(tmp_path)
    before, link = visible(tmp_path), os.link
    for links in count():
        remaining = iter(range(links))

        def failing(source, target, remaining=remaining):
            if next(remaining, None) is None:
                raise KeyboardInterrupt
            link(source, target)

        with mock.patch("os.link", failing), suppress(KeyboardInterrupt):
            WHOLE.tobias.to_zarr(tmp_path, overwrite=True)
            break
        assert visible(tmp_path) == before
        # Put the store back in its place, so that each round starts alike.
        (-FIRST).tobias.to_zarr(tmp_path, overwrite=True)
    assert links > 6
    assert visible(tmp_path) == WHOLE.recorded.values.tolist()


def test_an_overwrite_needs_no_hard_links(tmp_path):
    (-FIRST).tobias.to_zarr(tmp_path)
    with mock.patch("os.link", side_effect=PermissionError):
        WHOLE.tobias.to_zarr(tmp_path, overwrite=True)
    assert visible(tmp_path) == WHOLE.recorded.values.tolist()


class Killer(Watcher):
    """Logs the blocks that start in any process, and ends the process that starts the fifth."""

    def __init__(self, log):
        self.log = Path(log)

    def __call__(self, block):
        with self.log.open("a") as file:
            print(block, file=file)
        if len(self.blocks()) == 5:
            os.kill(os.getpid(), 9)

    def blocks(self):
        return self.log.read_text().splitlines()


def three_inputs(folder):
    """An input from memory, from one of our stores and from another Zarr store, all in one."""
    folder = Path(folder)
    ours, theirs = xtobias.open_store(folder / "ours"), xr.open_zarr(folder / "theirs")
    source = record(calendar="noleap")
    source["recorded"] = source.recorded + ours.recorded.data + theirs.recorded.data
    return source


def test_the_writer_is_killed_and_another_process_resumes(tmp_path):
    record().tobias.to_zarr(tmp_path / "ours")
    record().recorded.drop_vars(["station", "tz"]).to_zarr(tmp_path / "theirs", zarr_format=2)
    store, killer = tmp_path / "result", Killer(tmp_path / "log")
    program = f"""
from tests.store.test_faults import *
written = result(three_inputs({str(tmp_path)!r}), watcher=Killer({str(killer.log)!r}))
written.tobias.to_zarr({str(store)!r}, compute=False).compute(scheduler="synchronous")
"""
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=False)
    assert len(killer.blocks()) == 5
    with pytest.raises(ValueError, match="unfinished"):
        xtobias.open_store(store)

    result(three_inputs(tmp_path), watcher=killer).tobias.to_zarr(store, resume=True)
    assert (len(killer.blocks()), len(set(killer.blocks()))) == (7, 6)
    assert_same(xtobias.open_store(store), result(three_inputs(tmp_path)))


def real_results(folder):
    daily, hourly, _ = xtobias.tutorial.load()
    daily, hourly = daily.isel(time=slice(20)), hourly.isel(time=slice(25 * 24))
    model = xtobias.open_store(f"{folder}/model")
    yield daily.chunk().tobias.correct(hourly, model=model, draws=16)
    yield daily.tobias.impute(xtobias.open_store(f"{folder}/hourly"), model=model, draws=16)


@pytest.mark.filterwarnings("ignore:.*mixed poorly")
def test_real_results_are_recognised_in_another_process(tmp_path, new_york):
    _, hourly, model = new_york
    hourly.tobias.to_zarr(tmp_path / "hourly")
    model.tobias.to_zarr(tmp_path / "model")
    program = """
import sys
from tests.store.test_faults import real_results
for number, written in enumerate(real_results(sys.argv[1])):
    written.tobias.to_zarr(f"{sys.argv[1]}/{number}", compute=False)
"""
    subprocess.run([sys.executable, "-c", program, tmp_path], cwd=ROOT, check=True)
    for number, written in enumerate(real_results(tmp_path)):
        assert (tmp_path / f"{number}/.xtobias/journal.json").exists()
        written.tobias.to_zarr(tmp_path / str(number), resume=True)
        assert_same(xtobias.open_store(tmp_path / str(number)), written)


def test_a_worker_is_killed_and_only_its_current_block_is_repeated(tmp_path):
    distributed = pytest.importorskip("distributed")
    store, killer = tmp_path / "result", Killer(tmp_path / "log")
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path,
        ) as cluster,
        distributed.Client(cluster),
    ):
        result(watcher=killer).tobias.to_zarr(store)
        in_memory = {}
        result().tobias.to_zarr(in_memory)
    assert (len(killer.blocks()), len(set(killer.blocks()))) == (7, 6)
    assert_same(xtobias.open_store(store), result())
    assert_same(xtobias.open_store(in_memory), result())
