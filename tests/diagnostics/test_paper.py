import runpy
from pathlib import Path

import pandas as pd
import pytest

SCRIPT = Path(__file__).parents[2] / "examples" / "reproduce_paper.py"


@pytest.mark.filterwarnings("ignore:.*mixed poorly")
def test_the_script_reproduces_the_paper(real_data, tmp_path, monkeypatch):
    monkeypatch.setenv("CMDSTAN", str(tmp_path / "absent"))  # Stan is slow, and has its own tests
    runpy.run_path(str(SCRIPT))["main"](real_data / "iowa_2015", tmp_path, raw=False)
    for number in (2, 3, 4, 6, 8, 9, 11):
        assert (tmp_path / f"figure_{number}.png").stat().st_size > 10_000

    table = pd.read_csv(tmp_path / "table_1.csv", index_col=["source", "kernel"])
    ours, paper = table.loc["xtobias"], table.loc["paper"]
    assert ours["log_likelihood"].is_monotonic_increasing
    ratios = (ours / paper)[["error_variance", "mse"]].stack()
    assert ratios.between(0.75, 1).all()
    assert (ours["expected_mse"] < ours["mse"]).all()

    results = pd.read_csv(tmp_path / "results.csv", index_col=0)["value"]
    for name in ("tasmax", "tasmin"):
        assert results[f"figure 2: range of {name}"] > 1
        assert results[f"figure 9: largest error of {name}"] < 0.15
    assert results["figure 6: mean error, Default sampler"] < 0.02
    assert results["figure 11: best hour"] == 17


def test_the_raw_reports_are_the_papers(real_data, read_network):
    hourly = read_network("iowa_2015", tas="hourly")
    raw = runpy.run_path(str(SCRIPT))["read_raw"](real_data / "iowa_2015", hourly)
    assert raw["tas"].count() == 47_864
