"""Stores on fsspec and obstore, on local disk and on a mock of S3 that listens on loopback."""

from uuid import uuid4

import fsspec
import pytest
import xarray as xr
from zarr.storage import FsspecStore, ObjectStore

import xtobias
from tests.store.results import Watcher, assert_same, record, result
from xtobias.io.store.folder import Folder


def small(start="2003-12-28", days=8, **options):
    return result(record(start, days, stations=2), **options)[["tasmax"]].reset_coords(drop=True)


@pytest.fixture(params=["fsspec-disk", "fsspec-s3", "obstore-disk", "obstore-s3", "obstore-memory"])
def store(request, tmp_path):
    library, _, place = request.param.partition("-")
    s3 = request.getfixturevalue("s3") if place == "s3" else None
    if library == "fsspec":
        return f"file://{tmp_path}" if s3 is None else s3.url
    stores = pytest.importorskip("obstore.store")
    if s3 is None:
        return ObjectStore(stores.LocalStore(tmp_path) if place == "disk" else stores.MemoryStore())
    options = {"endpoint": s3.endpoint, "client_options": {"allow_http": True}}
    return ObjectStore(stores.S3Store.from_url(s3.url, **options))


def test_create_resume_append_and_overwrite(store):
    stopped = small(watcher=Watcher(fail_at=1)).tobias.to_zarr(store, compute=False)
    with pytest.raises(ZeroDivisionError):
        stopped.compute(scheduler="synchronous")
    with pytest.raises(ValueError, match="unfinished"):
        xtobias.open_store(store)
    watcher = Watcher()
    small(watcher=watcher).tobias.to_zarr(store, resume=True)
    assert watcher.started.total() == 1

    later = small("2004-01-05", 3)
    later.tobias.to_zarr(store, append=True)
    xr.testing.assert_equal(xtobias.open_store(store), xr.concat([small(), later], "time"))

    other = small(seed=1).rename(tasmax="tasmin").drop_attrs()
    with pytest.raises(FileExistsError):
        other.tobias.to_zarr(store)
    other.tobias.to_zarr(store, overwrite=True)
    xr.testing.assert_equal(xtobias.open_store(store), other)


def test_a_cached_url_is_written_to_its_bucket_and_is_never_stale(s3, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    url = f"filecache::{s3.url}"
    for seed in (0, 1):
        small(seed=seed).tobias.to_zarr(url, overwrite=True)
        for name in (url, s3.url):
            xr.testing.assert_equal(xtobias.open_store(name), small(seed=seed))
    assert list(tmp_path.iterdir()) == []


def test_a_store_object_on_a_cache_is_written_through_it():
    url = f"memory://{uuid4()}"
    small().tobias.to_zarr(FsspecStore.from_mapper(fsspec.get_mapper(f"filecache::{url}")))
    xr.testing.assert_equal(xtobias.open_store(url), small())


def test_a_store_opens_once_another_writer_has_finished_it(s3):
    theirs = {"skip_instance_cache": True, "default_block_size": 2**23}  # shares no cache with us
    write = small().tobias.to_zarr(s3.url, compute=False, storage_options=theirs)
    with pytest.raises(ValueError, match="unfinished"):
        xtobias.open_store(s3.url)
    write.compute()
    xr.testing.assert_equal(xtobias.open_store(s3.url), small())


@pytest.mark.filterwarnings("ignore:The data type")
def test_icechunk_is_refused_with_a_route_that_works(tmp_path):
    icechunk = pytest.importorskip("icechunk")
    repository = icechunk.Repository.create(icechunk.in_memory_storage())
    session, dataset = repository.writable_session("main"), result(record(days=5), lazy=False)
    with pytest.raises(ValueError, match=r"cf=True\).to_zarr\(session.store, consolidated=False"):
        dataset.tobias.to_zarr(session.store)
    assert not session.has_uncommitted_changes
    dataset.tobias.to_zarr(tmp_path)
    xtobias.open_store(tmp_path, cf=True).to_zarr(session.store, consolidated=False)
    session.commit("copied")
    assert_same(xtobias.open_store(repository.readonly_session("main").store), dataset)


def test_a_store_is_named_without_its_password():
    name = str(Folder.of("http://me:secret@127.0.0.1/results.zarr", None, read_only=True))
    assert "127.0.0.1/results.zarr" in name
    assert "secret" not in name
