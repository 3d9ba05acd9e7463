import sys

import pytest

import tests.offline  # noqa: F401
from tests.factories import hidden, network
from xtobias.cli import main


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


@pytest.fixture(scope="session")
def quick(model, tmp_path_factory):
    """Flags that spare a test the fit and most of the draws."""
    model.tobias.to_zarr(store := tmp_path_factory.mktemp("model"))
    return f"--model {store} --draws 16"
