import os
import time
import traceback

import fsspec
import pytest
from urllib3.util import Retry

import xtobias
from tests import offline
from tests.fetch.mirror import DAILY, HOURLY, days, psv, reports, served
from xtobias.io.addresses import shown_url
from xtobias.io.fetch import downloads, layout

FARM, FIELD = "USC00110001", "USW00010001"
RECORD, YEAR = f"{DAILY}/by_station/{FARM}.csv.gz", psv(FIELD, 2001)
PAGE = b"<!DOCTYPE html>\n<html><body>Down for maintenance</body></html>\n"
FAULTS = {
    "dropped": lambda h: None,
    "dropped midway": lambda h: h.answer(200, h.content[:90], Content_Length=len(h.content)),
    "truncated": lambda h: h.answer(200, h.content[:-25]),
    "empty": lambda h: h.answer(200),
    "error page": lambda h: h.answer(200, PAGE),
    "429": lambda h: h.answer(429, PAGE, Retry_After=0),
    "503": lambda h: h.answer(503, PAGE, Retry_After="soon"),
}


@pytest.fixture
def folder(mirror):
    mirror.daily(FARM, days("2001-06-01", "2001-06-05"))
    mirror.hourly(FIELD, reports("2001-06-01", "2001-06-05"), lat=40.1)
    mirror.history((FARM, 19000101, 99991231, "0700"))
    return mirror.folder


@pytest.fixture
def server(folder):
    with served(folder) as server:
        yield server


def assert_complete(got):
    daily, hourly = got
    assert (daily["tasmax"] - daily["tasmin"] + daily["obs_hour"]).to_numpy().tolist() == [[17] * 5]
    assert hourly["tas"].to_numpy().tolist() == [[15] * 120]


def age(cache, days):
    for file in cache.rglob("*"):
        os.utime(file, (time.time() - days * 86400,) * 2)


def test_a_call_with_no_mirror_would_stay_on_this_disk():
    assert os.environ["XTOBIAS_MIRROR"] == str(offline.FOLDER)
    assert downloads.Archives(None).root == str(offline.FOLDER)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_passing_fault_in_any_file_is_tried_again(server, folder, fault):
    for file in folder.rglob("*.*"):
        is_list = file.name in ("ghcnd-stations.txt", "ghcnh-station-list.csv")
        if not (is_list and fault == "truncated"):  # those may end anywhere after a position
            server.faults[file.relative_to(folder).as_posix()] += [FAULTS[fault]] * 2
    assert_complete(xtobias.fetch(FARM, mirror=server.url))
    assert server.asked.count(YEAR) == server.asked.count(RECORD) == 3


@pytest.mark.parametrize("fault", ["dropped", "truncated", "error page", "503"])
def test_a_lasting_fault_is_an_error_and_the_next_run_carries_on(server, cache, fault):
    server.faults[YEAR] += [FAULTS[fault]] * 3
    with pytest.raises(ConnectionError, match=f"Could not get .*{FIELD}_2001.psv"):
        xtobias.fetch(FARM, mirror=server.url)
    assert not list(cache.rglob("*.psv*"))
    assert_complete(xtobias.fetch(FARM, mirror=server.url))
    assert server.asked.count(RECORD) == 1


def test_a_refusal_is_not_repeated(server):
    server.faults[YEAR].append(lambda h: h.answer(403))
    with pytest.raises(ConnectionError, match="answered 403"):
        xtobias.fetch(FARM, mirror=server.url)
    assert server.asked.count(YEAR) == 1


def test_waits_grow_and_follow_the_server(server, monkeypatch):
    monkeypatch.setattr(downloads, "_RETRY", Retry(total=4, backoff_factor=1))
    archives, waits = downloads.Archives(server.url), []
    monkeypatch.setattr(archives._stopped, "wait", waits.append)
    server.faults[RECORD] += [FAULTS["503"]] * 3 + [lambda h: h.answer(429, Retry_After=30)]
    archives.require(layout.daily_record(FARM))
    assert waits == [0, 2, 4, 30]


def test_an_interrupted_run_leaves_no_part_of_a_file(server, cache, monkeypatch):
    whole = downloads.Archives._blocks

    def interrupted(self, url, copy):
        for block in whole(self, url, copy):
            yield block[:100] if url.endswith(".psv") else block
            if url.endswith(".psv"):
                raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(downloads.Archives, "_blocks", interrupted)
        with pytest.raises(KeyboardInterrupt):
            xtobias.fetch(FARM, mirror=server.url)
    assert not list(cache.rglob("*.psv*"))
    assert_complete(xtobias.fetch(FARM, mirror=server.url))


def test_a_second_run_needs_no_server(mirror, folder, cache):
    mirror.hourly("USW00010002", reports("2001-06-01", "2001-06-05"), lat=40.2, absent=[2001])
    with served(folder) as server:
        xtobias.fetch(FARM, mirror=server.url)
    assert_complete(xtobias.fetch(FARM, mirror=server.url))
    age(cache, 2)
    with pytest.warns(xtobias.TobiasWarning, match="from the cache and may be out of date"):
        assert_complete(xtobias.fetch(FARM, mirror=server.url))
    next(cache.rglob("*.psv.gz")).unlink()
    with pytest.raises(ConnectionError, match="no connection"):
        xtobias.fetch(FARM, mirror=server.url)


def test_an_error_is_not_taken_for_a_file_that_was_absent_before(mirror, server):
    mirror.hourly("USW00010002", reports("2001-06-01", "2001-06-05"), lat=40.2, absent=[2001])
    xtobias.fetch(FARM, mirror=server.url)
    server.faults[psv("USW00010002", 2001)] += [FAULTS["503"]] * 3
    with pytest.raises(ConnectionError, match="answered 503"):
        xtobias.fetch(FARM, mirror=server.url)


def test_a_growing_record_is_renewed_and_a_past_year_is_not(mirror, server, cache):
    age(mirror.folder, 100)
    xtobias.fetch(FARM, mirror=server.url)
    (left := next(cache.rglob("*.csv.gz")).with_suffix(".gz.1.part")).touch()
    age(cache, 40)
    mirror.add(RECORD, f"{FARM},20010606,TMAX,250,,,7,")
    daily, _ = xtobias.fetch(FARM, mirror=server.url)
    assert daily["tasmax"][0, -1] == 25
    assert not left.exists()
    inventory = f"{HOURLY}/doc/ghcnh-inventory.txt"
    assert [server.asked.count(path) for path in (RECORD, inventory, YEAR)] == [2, 2, 1]


def test_a_mirror_cannot_send_us_elsewhere(server, folder):
    server.faults[RECORD].append(lambda h: h.answer(302, Location=f"/{RECORD}"))
    with served(folder) as other:
        server.faults[YEAR].append(lambda h: h.answer(302, Location=f"{other.url}/{YEAR}"))
        with pytest.raises(ConnectionError, match="another host"):
            xtobias.fetch(FARM, mirror=server.url)
    assert other.asked == []


def test_a_mirror_may_be_any_url_of_fsspec(folder):
    fsspec.filesystem("memory").put(f"{folder}/", f"{folder}", recursive=True)
    for protocol in ("memory", "file"):
        assert_complete(xtobias.fetch(FARM, mirror=f"{protocol}://{folder}"))


def test_a_damaged_folder_is_named(folder):
    (folder / YEAR).write_bytes(PAGE)
    with pytest.raises(ValueError, match="is cut short, or is an error page"):
        xtobias.fetch(FARM, mirror=folder)
    with pytest.raises(FileNotFoundError, match=r"no pub/data/ghcn/daily/ghcnd-stations.txt"):
        xtobias.fetch(FARM, mirror=folder / "pub")
    with pytest.raises(ValueError, match="name is empty"):
        downloads.Archives("")
    with pytest.raises(FileNotFoundError, match="not a folder"):
        xtobias.fetch(FARM, mirror=folder / "absent")


def with_password(url, password="sesame"):
    return url.replace("://", f"://me:{password}@")


@pytest.mark.parametrize("fault", ["refused", "dropped", "moved", "list", "record", "unescaped"])
def test_no_error_shows_a_mirror_s_password(server, folder, fault):
    url = with_password(server.url, "sesame/x" if fault == "unescaped" else "sesame")
    with served(folder) as other:
        elsewhere = f"{with_password(other.url)}/?token=sesame"
        answers = {
            "refused": lambda h: h.answer(403),
            "dropped": FAULTS["dropped"],
            "moved": lambda h: h.answer(302, Location=elsewhere),
        }
        server.faults[RECORD] += [answers.get(fault, lambda h: h.answer(404))] * 3
        if fault == "list":
            (folder / DAILY / "ghcnd-stations.txt").unlink()
        with pytest.raises(OSError, match=r"127\.0\.0\.1") as caught:
            xtobias.fetch(FARM, mirror=url)
    assert "sesame" not in "".join(traceback.format_exception(caught.value))


def test_a_mirror_with_a_password_may_redirect_to_itself_and_is_named_without_it(folder, cache):
    with served(folder) as server:
        server.faults[RECORD].append(lambda h: h.answer(302, Location=f"{server.url}/{RECORD}"))
        assert_complete(xtobias.fetch(FARM, mirror=with_password(server.url)))
    age(cache, 2)
    with pytest.warns(xtobias.TobiasWarning, match=f"^{server.url} did not answer"):
        xtobias.fetch(FARM, mirror=with_password(server.url))


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("https://me:a@b@host:80/x@y?key=1", "https://host:80/x@y"),
        ("https://me:a?b/c@host/x", "https://host/x"),
        ("https://host:80/x@y", "https://host:80/x@y"),
        ("https://[::1]/x@y", "https://[::1]/x@y"),
        ("zip://a?.csv::ftp://me:b@host/x", "zip://a?.csv::ftp://host/x"),
        ("zip://a.csv::ftp://me:b@host/x", "zip://a.csv::ftp://host/x"),
    ],
)
def test_an_address_loses_only_its_secrets(url, shown):
    assert shown_url(url) == shown
