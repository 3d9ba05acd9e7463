import csv

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xtobias
from tests.cli.test_commands import FILES
from tests.store.results import ensemble, record, result
from xtobias.cli.running import OutputFlags
from xtobias.io import export

pytestmark = pytest.mark.filterwarnings("default::xtobias.TobiasWarning")


def exported(dataset, folder, name="out.csv"):
    dataset.tobias.to_zarr(folder / "store")
    return export.export(folder / "store", folder / name)


def test_each_format_holds_the_same_result(run, tmp_path, quick):
    for name in ("out.zarr", "out.nc", "out.csv"):
        code, out, _ = run(f"correct {FILES} --obs-hour 17 --end 2001-06-20 {quick} -o {name}")
        assert (code, f"Wrote {name}" in out, "Estimated" in out) == (0, True, True)
    assert not list(tmp_path.glob(".*"))
    stored = xtobias.open_store("out.zarr")
    with export.open_result("out.nc") as copy:
        xr.testing.assert_equal(copy, stored)
    table = pd.read_csv("out.csv", parse_dates=["time"])
    np.testing.assert_array_equal(table["time"], stored["time"])
    for name, variable in stored.items():
        np.testing.assert_allclose(table[name], variable[0], atol=1e-5)
    assert table["flags"].str.startswith("estimated").all()


def test_a_table_is_the_same_in_any_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(export, "_VALUES_AT_ONCE", 20)
    dataset = result(record(days=7, calendar="360_day"), lazy=False)
    table = pd.read_csv(*exported(dataset, tmp_path))
    assert table["station"].tolist() == ["S0"] * 7 + ["S1"] * 7 + ["S2"] * 7
    assert table["time"][6] == "2003-12-26"
    np.testing.assert_allclose(table["draws_2"], dataset["draws"][2].data.ravel(), atol=1e-5)


def test_an_ensemble_gives_a_table_of_hours_and_one_of_days(tmp_path):
    hours, days = map(pd.read_csv, exported(ensemble(), tmp_path))
    assert hours["time"][1] == "2003-12-30 01:00"
    assert (len(hours), len(days)) == (3 * 96, 3 * 4)
    assert ({"tas_0", "tas_1"} <= set(hours), "rhat" in days) == (True, True)


def test_the_table_of_days_is_not_replaced_unasked(tmp_path):
    (tmp_path / "out.day.csv").write_text("mine")
    with pytest.raises(FileExistsError, match=r"out\.day\.csv exists"):
        OutputFlags(str(tmp_path / "out.csv")).deliver(ensemble(), "Imputing", print)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_no_name_becomes_a_formula(tmp_path):
    names = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", "a\r\n=1", 'a",=1', "＝1", "Ås", "-5"]
    dataset = record(days=1, stations=len(names)).assign_coords(station=names)
    (path,) = exported(dataset, tmp_path)
    _, *rows = csv.reader(path.read_text("utf-8-sig").splitlines())
    quoted = [f"'{name}" for name in names[:5]]
    assert [row[0] for row in rows] == [*quoted, r"\t=1", r"a\r\n=1", 'a",=1', "'＝1", "Ås", "-5"]


def test_no_name_commands_the_terminal(run, tmp_path):
    for name in ("daily.csv", "stations.csv"):
        (tmp_path / name).write_text(
            (tmp_path / name).read_text().replace("S0", "S\x1b[2J\x9b[red]")
        )
    _, out, _ = run(f"infer-hour {FILES} --end 2001-06-20")
    assert r"S\x1b[2J\x9b[red]: " in out
    (tmp_path / "hours.csv").write_text("station,start,hour\nother,1990-01-01,17:00\n")
    _, _, error = run(f"correct {FILES} --obs-hour hours.csv -o \x1b[2J/out.csv")
    assert r"\x1b[2J" in error
    assert not {"\x1b", "\x9b"} & set(out + error)
