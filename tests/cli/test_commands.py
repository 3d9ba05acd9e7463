import sys

import numpy as np
import pytest
import xarray as xr
from distributed import LocalCluster

import xtobias
from tests.factories import hidden, network
from xtobias.cli import main

pytestmark = pytest.mark.filterwarnings("default::xtobias.TobiasWarning")
FILES = "daily.csv hourly.csv --stations stations.csv --hourly-tz UTC --tz 0 --extremes sampled"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command in a folder that holds a 17:00 observer's files."""
    monkeypatch.chdir(tmp_path)
    everything = network(days=45)
    daily, hourly, _ = hidden(everything)
    daily.to_dataframe()[["tasmax", "tasmin"]].add_suffix(" (°C)").to_csv("daily.csv")
    hourly.to_dataframe()[["tas"]].add_suffix(" (°C)").to_csv("hourly.csv")
    everything.drop_dims("time").to_dataframe().to_csv("stations.csv")

    def run(line):
        monkeypatch.setattr(sys, "argv", ["xtobias", *line.split()])
        with pytest.raises(SystemExit) as stopped:
            main()
        return (stopped.value.code, *capsys.readouterr())

    return run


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


def test_infer_hour_prints_the_history(run):
    code, out, _ = run(f"infer-hour {FILES}")
    assert code == 0
    assert "S0: from 2001-06-02, 17:00" in out


def test_clusters_and_resuming_give_the_same_store(run):
    line = f"correct {FILES} --obs-hour 17 --resume"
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


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        (f"correct {FILES} -o out.zarr", "--obs-hour 'infer'"),
        (f"correct {FILES} --obs-hour 17", "-o out.zarr"),
        (f"correct {FILES} --obs-hour teatime -o out.zarr", "neither an hour nor a file"),
        (f"correct {FILES} --obs-hour 17 -o .", "not a Zarr"),
        (f"correct {FILES} --tasmin-hour 6 -o out.zarr", "--obs-hour"),
        (f"correct {FILES} --obs-hour 17 -o out.zarr --workers 1 --scheduler x", "just one"),
        ("correct daily.csv hourly.csv --hourly-tz UTC --obs-hour 17 -o out.zarr", "--stations"),
        ("correct absent.csv hourly.csv -o out.zarr", "absent.csv"),
        (f"correct {FILES} --obs-hour 17 -o out.nc", "to_netcdf"),
    ],
)
def test_errors_are_one_line(run, tmp_path, line, remedy):
    code, _, error = run(line)
    assert code == 1
    assert error.count("\n") == 1
    assert remedy in error
    assert not (tmp_path / "out.zarr").exists()


def test_the_demo_and_then_harrison(run, tmp_path, real_data):
    assert run("demo")[0] == 0
    harrison = real_data / "harrison_coop/USC00283704.csv"
    code, out, error = run(f"correct {harrison} xtobias-demo/airports.zarr -o harrison.zarr")
    assert (code, "Warning" in error) == (0, False)
    assert "Estimated 365 of 365" in out
    # A morning observer counts cold dawns twice.
    assert -0.8 < xtobias.open_store("harrison.zarr").tasmin_bias.mean() < -0.2


def test_the_demo_shows_the_bias_and_its_correction(run, tmp_path):
    code, out, _ = run("demo -o here")
    (row,) = (line for line in out.splitlines() if "Mean Tx" in line)
    recorded, corrected, true = map(float, row.replace("│", " ").replace("|", " ").split()[2:])
    assert code == 0
    assert abs(corrected - true) < 0.3 * abs(recorded - true)
    assert (tmp_path / "here/correction.png").stat().st_size > 10_000
    assert xtobias.open_store(tmp_path / "here/corrected.zarr").tasmax.notnull().all()
