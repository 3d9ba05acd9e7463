import json
import os
import signal
import subprocess
import sys
from uuid import uuid4

import numpy as np
import pytest
import xarray as xr
from distributed import LocalCluster

import xtobias
from tests.factories import hidden, network, rms
from xtobias.cli.options import Observer
from xtobias.cli.running import OutputFlags

pytestmark = pytest.mark.filterwarnings("default::xtobias.TobiasWarning")
FILES = "daily.csv hourly.csv --stations stations.csv --hourly-tz UTC --tz 0 --extremes sampled"


def test_correct_gives_what_python_gives(run):
    code, out, _ = run(f"correct {FILES} --obs-hour 17 -o out.zarr --freq MS --seed 3")
    assert code == 0
    assert "incomplete_period 2" in out
    daily, hourly, _ = hidden(network(days=45))
    expected = daily.tobias.correct(hourly, freq="MS", seed=3)
    np.testing.assert_allclose(xtobias.open_store("out.zarr").tasmax, expected.tasmax, atol=0.02)


def test_fit_then_impute_with_a_table_of_hours(run, tmp_path):
    (tmp_path / "hours.csv").write_text("station,start,hour\nS0,1990-01-01,17:00\n")
    assert run("fit hourly.csv --stations stations.csv --hourly-tz UTC -o model.zarr")[0] == 0
    line = (
        f"impute {FILES} --obs-hour hours.csv --model model.zarr --draws 5 --sweeps 9 -o out.zarr"
    )
    assert run(line)[0] == 0
    stored = xtobias.open_store("out.zarr")
    assert stored.sizes["realization"] == 5
    assert (stored.obs_hour == 17).all()


def test_fit_keeps_an_archive_if_it_is_asked_to(run):
    line = "fit hourly.csv --stations stations.csv --hourly-tz UTC --kernel sese --archive"
    assert run(f"{line} -o model.zarr")[0] == 0
    assert xtobias.open_store("model.zarr")["archive_tas"].notnull().any()


@pytest.mark.parametrize(("start", "month"), [("01/02/1990", 2), ("01/22/1990", 1)])
def test_dayfirst_settles_a_table_of_hours_that_leaves_doubt(tmp_path, start, month):
    (path := tmp_path / "hours.csv").write_text(f"station,start,hour\nS0,{start},17:00\n")
    assert Observer(str(path)).options(dayfirst=True)["obs_hour"]["start"][0].month == month


def test_infer_hour_prints_the_history(run):
    code, out, _ = run(f"infer-hour {FILES}")
    assert code == 0
    daily, hourly, _ = hidden(network(days=45))
    (hour,) = np.unique(daily.tobias.infer_obs_hour(hourly)["obs_hour"])
    assert abs(hour - 17) <= 1
    assert f"S0: from 2001-06-02, {hour:.0f}:00" in out


def test_clusters_and_resuming_give_the_same_store(run):
    line = f"correct {FILES} --obs-hour 17 --end 2001-06-20 --draws 16 --resume"
    assert run(f"{line} -o plain.zarr")[0] == run(f"{line} -o plain.zarr")[0] == 0
    assert run(f"{line} -o local.zarr --workers 1")[0] == 0
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert run(f"{line} -o joined.zarr --scheduler {cluster.scheduler_address}")[0] == 0
    for name in ("local.zarr", "joined.zarr"):
        xr.testing.assert_equal(xtobias.open_store(name), xtobias.open_store("plain.zarr"))
    code, _, error = run(f"{line} -o plain.zarr --seed 1")
    assert code == 1
    assert error.startswith("Error:")


def test_local_workers_keep_their_memory_and_no_profile():
    def settings(dask_worker):
        return os.environ.get("MALLOC_TRIM_THRESHOLD_"), set(dask_worker.periodic_callbacks)

    with OutputFlags(workers=1)._client() as client:
        ((threshold, callbacks),) = client.run(settings).values()
    assert threshold is None or int(threshold) > 2**25
    assert "heartbeat" in callbacks
    assert "profile" not in callbacks


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        (f"correct {FILES} -o out.zarr", "--obs-hour 'infer'"),
        (f"correct {FILES} --obs-hour 17", "-o out.zarr"),
        (f"correct {FILES} --obs-hour teatime -o out.zarr", "neither an hour nor a file"),
        (f"correct {FILES} --obs-hour 17 --tasmin-hour dawn -o out.zarr", "--tasmin-hour dawn is"),
        (f"correct {FILES} --obs-hour 17 -o .", "not a Zarr"),
        (f"correct {FILES} --tasmin-hour 6 -o out.zarr", "--obs-hour"),
        (f"correct {FILES} --obs-hour 17 -o out.zarr --workers 1 --scheduler x", "just one"),
        ("correct daily.csv hourly.csv --hourly-tz UTC --obs-hour 17 -o out.zarr", "--stations"),
        ("correct absent.csv hourly.csv -o out.zarr", "absent.csv"),
        (f"correct {FILES} --obs-hour 17 -o out.nc --append", "-o out.zarr"),
        (f"correct {FILES} --obs-hour 17 -o daily.csv", "--overwrite"),
        (f"correct {FILES} --obs-hour 17 -o absent/out.csv", "a folder that exists"),
        (f"correct {FILES} --obs-hour 17 -o out.zarr --freq W", "--freq 'W' is not available"),
        (f"correct {FILES} --obs-hour 17 -o out.zarr --start June", "--start 'June' is not a date"),
        (f"correct {FILES} --obs-hour 17 -o out.zarr --start 2005", "spans 2001-06-02 to"),
        (f"correct {FILES} --obs-hour 17 -o out.zarr --sampler stan", "CMDSTAN is nowhere"),
        ("correct daily.csv -o out.zarr", "needs hourly neighbours"),
        ("fit hourly.csv -o model.csv", "model.zarr"),
        ("fetch --near Paris --list", "between commas"),
        ("report out.zarr", "no Zarr store"),
        ("report out.zarr -o daily.csv", ".html"),
    ],
)
def test_errors_are_one_line(run, tmp_path, monkeypatch, line, remedy):
    monkeypatch.setenv("CMDSTAN", "nowhere")
    code, _, error = run(line)
    assert code == 1
    assert error.count("\n") == 1
    assert remedy in error
    assert not (tmp_path / "out.zarr").exists()


def test_the_default_span_is_that_of_the_hourly_files_unless_they_share_no_date(run, quick):
    daily = xtobias.read_daily("daily.csv")
    earlier = daily.assign_coords(time=daily["time"] - np.timedelta64(730, "D"))
    line = f"correct {FILES} --obs-hour 17 {quick} --overwrite -o out.zarr"

    xr.concat([earlier, daily], "time").tobias.to_zarr("long.zarr")
    code, out, _ = run(line.replace("daily.csv", "long.zarr"))
    assert (code, "--all-dates would add those 2 years" in out) == (0, True)
    assert xtobias.open_store("out.zarr")["time"][0] == np.datetime64("2001-06-01")

    earlier.tobias.to_zarr("early.zarr")
    code, out, _ = run(line.replace("daily.csv", "early.zarr"))
    assert (code, "share no date" in out) == (0, True)
    assert xtobias.open_store("out.zarr")["tasmax"].count() == daily.sizes["time"]


def test_the_flags_about_the_record_reach_the_method(run, quick):
    others = network(days=45).isel(station=[1]).tobias.daily_extremes(7, tz=0)
    others.tobias.to_zarr("others.zarr")
    daily = xtobias.read_daily("daily.csv").shift(time=-1)
    daily.assign(obs_hour=17 + 0 * daily["tasmax"].drop_attrs()).tobias.to_zarr("early.zarr")
    flags = "--tasmax-day-early --tasmin-day-early --daily-neighbours others.zarr --freq QS-DEC"
    line = f"correct {FILES} {flags} {quick} --obs-hour complete --end 2001-07-10 -o out.zarr"
    assert run(line.replace("daily.csv", "early.zarr"))[0] == 0
    stored = xtobias.open_store("out.zarr", cf=True)
    options = json.loads(stored.attrs["xtobias_options"])
    assert options["obs_hour"] == "complete"
    assert all(options[key] for key in ("tasmax_day_early", "tasmin_day_early", "daily_neighbours"))
    assert stored["days_recorded"].to_numpy().item() == 39
    np.testing.assert_array_equal(stored["time_bnds"], np.array([["2001-06", "2001-09"]], "M8[s]"))


def test_a_grid_serves_as_the_neighbours(run):
    hourly = network(days=45)["tas"]
    field = (hourly.to_numpy().reshape(2, 2, -1).T + 273.15).astype("f4")
    grid = xr.Dataset(
        {"2m_temperature": (("valid_time", "longitude", "latitude"), field, {"units": "K"})},
        {
            "valid_time": hourly["time"].to_numpy(),
            "longitude": [-0.5, 0.5],
            "latitude": [50.3, 49.7],
        },
    )
    grid.to_netcdf("field.nc")
    line = f"correct {FILES} --obs-hour 17 --draws 16 -o out.zarr"
    assert run(line.replace("hourly.csv", "field.nc"))[0] == 0
    true = hidden(network(days=45))[2].tobias.daily_extremes(24, tz=0)
    stored = xtobias.open_store("out.zarr")
    errors = [rms(stored[name] - true["tasmax"]) for name in ("tasmax", "recorded_tasmax")]
    assert errors[0] < 0.6 * errors[1]


def test_a_model_may_be_at_a_url(run):
    url = f"memory://{uuid4()}/model.zarr"
    assert run(f"fit hourly.csv --stations stations.csv --hourly-tz UTC -o {url}")[0] == 0
    assert run(f"correct {FILES} --obs-hour 17 --draws 16 --model {url} -o out.zarr")[0] == 0


@pytest.mark.parametrize("command", ["", "correct", "fetch"])
def test_help_shows_no_value_for_a_switch(run, command):
    code, out, _ = run(f"{command} --help")
    assert (code, "--help" in out, "bool" in out.lower()) == (0, True, False)


def test_ctrl_c_is_answered_without_waiting_for_a_block():
    script = """
import dask, time, xtobias.cli
xtobias.cli.app = dask.delayed(lambda: print(flush=True) or time.sleep(600))().compute
xtobias.cli.main()
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as process:
        try:
            process.stdout.readline()
            process.send_signal(signal.SIGINT)
            _, error = process.communicate(timeout=120)
        finally:
            process.kill()
    assert process.returncode == 130
    assert error.strip().startswith("Stopped.")
    assert "Traceback" not in error
