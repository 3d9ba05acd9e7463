"""The report, read as a file and driven in a real browser."""

import json
import re
import shutil

import numpy as np
import pytest

from tests.corrected import corrected, thinned
from xtobias.methods.jobs.status import Status
from xtobias.report.page import write_report

NAMES = ["</script><img src=x onerror=document.title=1>", "<!-- $style & \x1b[31m", "Ó Sé"]


def written(result, folder):
    write_report(result, folder / "report.html")
    text = (folder / "report.html").read_text("utf-8")
    return json.loads(re.search(r'id="data">(.*?)</script>', text)[1])


@pytest.fixture(scope="module")
def network():
    result = thinned(corrected(40, 20, draws=8), 5, slice(None), 0)
    return result.assign_coords(station=[*NAMES, *result.station.to_numpy()[3:]])


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ["chromium", "google-chrome"])), None)
    if program is None:
        pytest.skip("neither chromium nor google-chrome is on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def opened(browser, tmp_path):
    """Open a result's report. The test fails on any message, error or further request."""
    page, trouble, requests = browser.new_page(offline=True), [], []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("request", lambda request: requests.append(request.url))
    address = (tmp_path / "report.html").as_uri()

    def open_report(result):
        write_report(result, tmp_path / "report.html")
        page.goto(address)
        return page

    yield open_report
    page.close()
    assert (trouble, set(requests)) == ([], {address})


def test_a_reader_sorts_filters_and_chooses_stations(opened, network):
    page, trends = opened(network), network.tobias.trend()
    assert "40 stations, 2001–2020: 39 fair, 1 unusable" in page.inner_text("#overview")
    regional = network.drop_sel(station="S5").tobias.combine("tasmax").tobias.trend()
    expected = f"corrected {regional.combined_trend:+.2f} ±".replace("-", "−")
    assert expected in page.inner_text("#network .trend")

    heading = page.get_by_role("button", name=re.compile("^Tn trend"))
    for extreme in (trends.tasmin_trend.idxmin(), trends.tasmin_trend.idxmax()):
        heading.click()
        names = page.locator("tbody td:first-child").all_text_contents()
        assert (names[0], names[-1]) == (extreme.item().replace("\x1b", r"\x1b"), "S5")

    page.fill("#filter", "UNUSABLE")
    page.locator("tbody tr:visible").click()
    assert "No day has a usable Tx and Tn" in page.inner_text("#station")

    page.select_option("#colouring", "False Tx trend")
    assert "unknown" in page.inner_text("#map-legend")
    dot = page.locator("#map .station").last
    dot.click()
    assert page.inner_text("#station h2") == "S39"
    assert page.locator("#station circle").count() == 2 * 20
    assert "07:00 from" in page.inner_text("#station")
    before = dot.get_attribute("cx")
    page.click("#zoom-in")
    assert dot.get_attribute("cx") != before
    page.click("#zoom-reset")
    assert dot.get_attribute("cx") == before

    page.fill("#filter", "<")
    shown = page.locator("tbody tr:visible td:first-child").all_text_contents()
    assert sorted(shown) == [r"<!-- $style & \x1b[31m", NAMES[0]]
    page.locator("tbody tr:visible", has_text="onerror").press("Enter")
    assert page.inner_text("#station h2") == NAMES[0]
    assert page.locator("img").count() == 0


def test_short_and_empty_results_and_those_of_the_first_release_make_a_page(opened):
    released = corrected(2, 6, "MS").isel(realization=0, drop=True)
    released = released.drop_vars([n for n in released if re.match("recorded|days|neighbour", n)])
    for result, period in [
        (corrected(1, 1, "YS").squeeze("station"), "year"),
        (corrected(2, 1, "D", calendar="360_day").isel(time=slice(20)), "day"),
        (thinned(corrected(2, 6, "QS-DEC"), slice(None), slice(None), 0), "year"),
        (released, "year"),
    ]:
        page = opened(result)
        assert f"Recorded − corrected by {period}" in page.inner_text("#station")
        assert not re.search("NaN|undefined|null", page.inner_html("main"))


def test_a_lazy_result_is_read_once_and_gives_the_same_page(tmp_path):
    result, reads = corrected(3, 6, "MS", 4), []

    def counted(block):
        reads.append(block.size)
        return block

    lazy = result.chunk(time=24)
    lazy["tasmax_bias"].data = lazy.tasmax_bias.data.map_blocks(counted, meta=np.empty((0, 0)))
    assert written(lazy, tmp_path) == written(result, tmp_path)
    assert sum(reads) == result.tasmax_bias.size


def test_the_methods_are_those_that_were_run(tmp_path):
    result = corrected(years=18)
    data = written(result, tmp_path)
    assert [work.split(",")[0].split(".")[0] for work in data["citations"]] == [
        "Harville",
        "Rischard",
        "RomanM",
    ]
    for words in ("20 series", "other dates", "as they were stated", "spread of the draws"):
        assert words in data["methods"]

    other = result.isel(station=[0], time=slice(12, None), realization=0, drop=True).copy(deep=True)
    other["status"] |= np.uint32(Status.INFILLED_RECORD)
    options = json.loads(other.attrs["xtobias_options"]) | {"sampler": "stan", "obs_hour": "infer"}
    methods = written(other.assign_attrs(xtobias_options=json.dumps(options)), tmp_path)["methods"]
    for words in ("Stan", "inferred", "DeGaetano", "draws were not kept"):
        assert words in methods
    assert not re.search("RomanM|other dates", methods)


@pytest.mark.parametrize("obs_hour", ["complete", {"complete": "given by station or day"}])
def test_a_completed_history_is_not_said_to_be_stated(obs_hour, tmp_path):
    result = corrected(1, 1)
    options = json.loads(result.attrs["xtobias_options"]) | {"obs_hour": obs_hour}
    data = written(result.assign_attrs(xtobias_options=json.dumps(options)), tmp_path)
    assert "not stated were inferred" in data["methods"]


def test_a_month_that_the_record_leaves_early_does_not_lack_neighbours(tmp_path):
    result = thinned(corrected(1, 1, "MS"), 0, -1, 9)
    result["days_with_neighbours"][0, -1] = 9
    assert written(result, tmp_path)["stations"]["alone"] == [[[0, 8]]]


def test_a_refusal_leaves_an_earlier_report_alone(tmp_path, network):
    (tmp_path / "report.html").write_text("earlier")
    with pytest.raises(ValueError, match=r"result of \.tobias\.correct"):
        write_report(network[["tasmax"]], tmp_path / "report.html")
    with pytest.raises(ValueError, match="a folder that exists"):
        write_report(network, tmp_path / "absent/report.html")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_the_table_rounds_a_share_as_the_verdict_does(opened):
    result = corrected(3, 10)
    result["days_recorded"][1:, 4] -= [15, 1]
    result["days_with_neighbours"] = result["days_recorded"].copy()
    page = opened(result)
    page.get_by_role("button", name="Days recorded").click()
    assert page.locator("tbody td:first-child").all_text_contents() == ["S1", "S2", "S0"]
    assert page.locator("tbody td", has_text="%").all_text_contents() == ["99%"] * 4 + ["100%"] * 2
    page.locator("tbody tr").first.click()
    assert "99% of its days are recorded" in page.inner_text("#station")
