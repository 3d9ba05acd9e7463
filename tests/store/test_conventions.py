import json
from functools import partial

import numpy as np
import pytest
import xarray as xr

import xtobias
from tests.store.results import record, result

pytestmark = pytest.mark.filterwarnings("ignore:.*mixed poorly")


def stored(dataset, **options):
    store = {}
    dataset.tobias.to_zarr(store, **options)
    return store


def test_the_store_says_what_it_is_and_how_it_was_made(corrected):
    plain = xr.open_zarr(stored(corrected), decode_cf=False)
    assert plain.attrs["Conventions"] == "CF-1.11"
    assert plain.attrs["featureType"] == "timeSeries"
    assert plain.attrs["xtobias_format_version"] == 1
    assert plain.attrs["xtobias_version"] == xtobias.__version__
    assert json.loads(plain.attrs["xtobias_options"])["seed"] == plain.attrs["xtobias_seed"] == 0
    assert plain.history.endswith(f"written by xtobias {xtobias.__version__}")
    assert "station" not in plain.variables
    assert plain.station_id.cf_role == "timeseries_id"
    assert {"station_id", "lat", "lon"} <= set(plain.tasmax.coordinates.split())
    assert plain.time.bounds == "time_bnds"
    assert (plain.time.units, plain.time.dtype) == (plain.time_bnds.units, plain.time_bnds.dtype)


def test_writing_leaves_the_dataset_as_it_was():
    dataset = result(lazy=False)
    stored(dataset)
    xr.testing.assert_identical(dataset, result(lazy=False))


def test_links_to_variables_that_were_dropped_are_dropped():
    assert "ancillary_variables" in xr.open_zarr(stored(result())).tasmax.attrs
    assert "ancillary_variables" not in xr.open_zarr(stored(result()[["tasmax"]])).tasmax.attrs


def dated(times, **options):
    attrs = {"xtobias_options": json.dumps(options)}
    return xr.Dataset({"x": ("time", np.zeros(len(times)))}, {"time": times}, attrs)


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
@pytest.mark.parametrize("freq", ["D", "MS", "YS"])
@pytest.mark.parametrize(("periods", "stated"), [(1, True), (14, True), (14, False)])
def test_bounds_are_the_periods_of_the_calendar(calendar, freq, periods, stated):
    edges = xr.date_range("2000", periods=periods + 1, freq=freq, calendar=calendar)
    plain = xr.open_zarr(stored(dated(edges[:-1], **({"freq": freq} if stated else {}))))
    np.testing.assert_array_equal(plain.time_bnds, np.stack([edges[:-1], edges[1:]], axis=1))


def test_bounds_end_at_the_target_hour():
    plain = xr.open_zarr(
        stored(dated(xr.date_range("2000-01-02", periods=1), freq="D", target_hour=9))
    )
    expected = np.array([["2000-01-01T09", "2000-01-02T09"]], "datetime64")
    np.testing.assert_array_equal(plain.time_bnds, expected)


@pytest.mark.parametrize(
    "dataset",
    [
        dated(xr.date_range("2000", periods=48, freq="h")),
        dated(xr.date_range("2000", periods=3, freq="7D"), freq="D"),
        dated(xr.date_range("2000", periods=3, freq="YS"), freq="MS"),
        dated(xr.date_range("2000", periods=1)),
        record().assign(recorded=record().recorded.assign_attrs(cell_methods="time: point")),
    ],
    ids=["hourly", "resampled", "januaries", "one date", "instants"],
)
def test_no_bounds_are_guessed(dataset):
    assert "time_bnds" not in xr.open_zarr(stored(dataset))


def test_bounds_that_a_dataset_has_are_kept():
    dataset = dated(xr.date_range("2000", periods=2))
    edges = dataset.time.values[:, None] + np.array([-500, 500], "timedelta64[ms]")
    dataset["edges"] = (("time", "side"), edges)
    dataset.time.attrs["bounds"] = "edges"
    store = stored(dataset.chunk())
    xr.testing.assert_equal(xtobias.open_store(store), dataset)
    xr.testing.assert_equal(xr.open_zarr(store), dataset)
    raw = xr.open_zarr(store, decode_cf=False)
    assert raw.time.units == raw.edges.units


@pytest.mark.parametrize(
    ("method", "options", "zarr_format", "reopen"),
    [
        ("correct", {}, 3, xr.open_zarr),
        ("correct", {}, 2, xr.open_zarr),
        ("correct", {}, 3, partial(xtobias.open_store, cf=True)),
        ("correct", {"freq": "MS", "keep_draws": True, "draws": 16}, 3, xr.open_zarr),
        ("impute", {"draws": 16}, 2, partial(xtobias.open_store, cf=True)),
        ("infer_obs_hour", {}, 3, xr.open_zarr),
    ],
)
def test_compliance_checker_finds_nothing_in_an_export(
    tmp_path, new_york, corrected, method, options, zarr_format, reopen
):
    if reopen is xr.open_zarr:  # older ones cannot export NumPy's StringDType
        pytest.importorskip("xarray", minversion="2026.9")
    daily, hourly, model = new_york
    if (method, options) == ("correct", {}):
        written = corrected
    else:
        written = getattr(daily.tobias, method)(hourly, model=model, **options)
    assert_compliant(reopen(stored(written, zarr_format=zarr_format)), tmp_path)


@pytest.mark.parametrize(
    "make",
    [
        lambda hourly: hourly.sel(time="2013-06").tobias.cross_validate(
            17, stations="EWR", draws=4
        ),
        lambda hourly: hourly.resample(time="MS").mean().tobias.combine("tas", offsets="single"),
    ],
    ids=["text labels", "a series with no station"],
)
def test_other_results_comply_and_come_back_whole(tmp_path, make):
    written = make(xtobias.tutorial.airports())
    assert_compliant(xtobias.open_store(store := stored(written), cf=True), tmp_path)
    xr.testing.assert_equal(xtobias.open_store(store), written)


def assert_compliant(dataset, tmp_path):
    suite = pytest.importorskip("compliance_checker.suite").CheckSuite()
    suite.checkers = {"cf:1.11": pytest.importorskip("compliance_checker.cf.cf").CF1_11Check}
    dataset.to_netcdf(tmp_path / "export.nc")
    with suite.load_dataset(str(tmp_path / "export.nc")) as export:
        # With this attribute the checker would download a table.
        assert "standard_name_vocabulary" not in export.ncattrs()
        checks, crashes = suite.run_all(export, ["cf:1.11"])["cf:1.11"]
    assert len(checks) > 10
    assert not crashes
    assert [check.msgs for check in checks if check.value[0] < check.value[1]] == []


@pytest.mark.parametrize("reopen", [xr.open_zarr, xtobias.open_store])
def test_xclim_computes_tx_mean_without_a_warning(corrected, reopen, recwarn):
    xclim = pytest.importorskip("xclim")
    opened = reopen(stored(corrected))
    recwarn.clear()
    with xclim.set_options(cf_compliance="raise", data_validation="raise", check_missing="skip"):
        kelvin = xclim.atmos.tx_mean(ds=opened, freq="YS").compute()
    assert [str(w.message) for w in recwarn if w.category is UserWarning] == []
    expected = corrected.tasmax.groupby("time.year").mean() + 273.15
    np.testing.assert_allclose(kelvin, expected, rtol=1e-6)
