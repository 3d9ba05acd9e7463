from pathlib import Path

import pytest
from typer.testing import CliRunner

import xtobias
from xtobias.cli import app

pytestmark = pytest.mark.filterwarnings("default::xtobias.TobiasWarning")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The demo's folder, and what it printed."""
    folder = tmp_path_factory.mktemp("demo") / "here"
    outcome = CliRunner().invoke(app, ["demo", "-o", str(folder)], catch_exceptions=False)
    assert outcome.exit_code == 0
    return folder, outcome.stdout


def test_the_demo_shows_the_bias_and_its_correction(demo):
    folder, out = demo
    (row,) = (line for line in out.splitlines() if "Mean Tx" in line)
    recorded, corrected, true = map(float, row.replace("│", " ").replace("|", " ").split()[2:])
    assert abs(corrected - true) < 0.3 * abs(recorded - true)
    assert (folder / "correction.png").stat().st_size > 10_000
    assert xtobias.open_store(folder / "corrected.zarr").tasmax.notnull().all()


def test_the_demo_and_then_harrison(run, real_data, demo):
    harrison = real_data / "harrison_coop/USC00283704.csv"
    code, out, error = run(f"correct {harrison} {demo[0]}/airports.zarr -o harrison.zarr")
    assert (code, "Warning" in error) == (0, False)
    assert "Estimated 365 of 365" in out
    # A morning observer counts cold dawns twice.
    assert -0.8 < xtobias.open_store("harrison.zarr").tasmin_bias.mean() < -0.2


def test_the_demo_needs_no_option(run, monkeypatch):
    folders = []
    monkeypatch.setattr("xtobias.cli.demo.run", folders.append)
    assert (run("demo")[0], folders) == (0, [Path("xtobias-demo")])
