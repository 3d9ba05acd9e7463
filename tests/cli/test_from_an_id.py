import json
import shlex

import pandas as pd
import pytest
import xarray as xr

import xtobias
from tests.factories import network, rms
from tests.fetch.mirror import Mirror, served

pytestmark = pytest.mark.filterwarnings("default::xtobias.TobiasWarning")
FARM = "USC00110001"


@pytest.fixture
def archives(tmp_path, monkeypatch):
    """A 17:00 observer in the Midwest, three airports, and the farm's true days."""
    monkeypatch.setenv("XTOBIAS_CACHE", str(tmp_path / "cache"))
    mirror, hourly = Mirror(tmp_path / "mirror"), network(days=45, lon=-90)
    hourly = hourly.assign_coords(lat=hourly["lat"] - 10)
    farm, *airports = (hourly.isel(station=[k]) for k in range(4))
    place = {key: farm[key].item() for key in ("lat", "lon")}
    record = farm.tobias.daily_extremes(17, tz="America/Chicago").squeeze()
    days = pd.DataFrame(
        {"TMAX": record["tasmax"].to_series(), "TMIN": record["tasmin"].to_series()}
    )
    mirror.daily(FARM, days, **place, name="A FARM\x1b[2J")
    for k, one in enumerate(airports):
        where = {key: one[key].item() for key in ("lat", "lon")}
        mirror.hourly(f"USW0001000{k}", one["tas"].squeeze().to_series(), **where)
    mirror.history((FARM, 19000101, 20010620, "1700"))
    return mirror.folder, farm.tobias.daily_extremes(24, tz=-6).squeeze(drop=True)


def test_an_id_alone_becomes_a_store_and_a_report(run, archives, tmp_path, monkeypatch):
    folder, true = archives
    with served(folder) as server:
        monkeypatch.setenv("XTOBIAS_MIRROR", server.url)
        code, out, _ = run(f"correct {FARM} -o out.zarr")
    assert (code, "Fetched 3 hourly records" in out) == (0, True)
    stored = xtobias.open_store("out.zarr")
    assert json.loads(stored.attrs["xtobias_options"])["obs_hour"] == "complete"
    assert (stored["obs_hour"].sel(time=slice("2001-06-20")) == 17).all()
    assert abs(stored["obs_hour"] - 17).max() <= 2
    errors = [rms(stored[name] - true["tasmax"]) for name in ("tasmax", "recorded_tasmax")]
    assert errors[0] < 0.6 * errors[1]

    assert run("report out.zarr -o page.html")[0] == 0
    assert FARM in (tmp_path / "page.html").read_text("utf-8")

    # The server has gone, and the command that `fetch` suggests gives the same.
    code, out, _ = run(f"fetch {FARM} -o data")
    assert code == 0
    suggested = shlex.split(out.partition("Next: xtobias ")[2])
    assert run(" ".join([*suggested, "--overwrite"]).replace("out.zarr", "again.zarr"))[0] == 0
    xr.testing.assert_equal(xtobias.open_store("again.zarr"), stored)


def test_stations_are_listed_near_a_point(run, archives):
    code, out, _ = run(f"fetch --near 40,-90 --radius 100 --list --mirror {archives[0]}")
    assert (code, out.split()[0], out.split()[3]) == (0, FARM, "2001-2001")
    assert out.endswith("A FARM\\x1b[2J\n")
    assert "No station" in run(f"fetch --box -10,40,0,50 --list --mirror {archives[0]}")[1]


def test_a_record_fetched_alone_is_not_paired_with_a_store_of_neighbours(run, archives, tmp_path):
    code, out, _ = run(f"fetch {FARM} --neighbours 0 -o data --mirror {archives[0]}")
    assert (code, "correct data/daily.zarr HOURLY " in out) == (0, True)
    assert [path.name for path in (tmp_path / "data").iterdir()] == ["daily.zarr"]
