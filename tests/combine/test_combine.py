from datetime import date
from itertools import combinations

import cftime
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats

from benchmarks.workflow import iowa_monthly
from tests.daily_networks import monthly_network
from xtobias import TobiasWarning
from xtobias.numerics.combine.network import Link


def linked_network(seed, **options):
    """The first station is complete, and every station has every month once."""
    monthly = monthly_network(seed=seed, **options)
    whole = monthly_network(seed=seed, **options | {"missing": 0})["tas"]
    monthly["tas"][0], monthly["tas"][:, 24:36] = whole[0], whole[:, 24:36]
    return monthly


def dense_design(shape, seasons):
    """Each station and time's row for the combined values, then for offsets that sum to zero."""
    station, time = np.indices(shape)
    contrasts = linalg.null_space(np.ones((1, shape[0])))
    offsets = np.eye(seasons)[time % seasons][..., None] * contrasts[station][..., None, :]
    return np.concatenate([np.eye(shape[1])[time], offsets.reshape(*shape, -1)], axis=-1)


def dense_fit(design, values, weights):
    present = np.isfinite(values)
    root = np.sqrt(np.broadcast_to(present.sum(axis=0) ** (weights == "count"), values.shape))
    x, y = design[present] * root[present, None], (values * root)[present]
    inverse = np.linalg.inv(x.T @ x)
    estimate = inverse @ x.T @ y
    freedom = len(y) - len(estimate)
    return estimate, inverse * np.sum((y - x @ estimate) ** 2) / freedom, freedom


@settings(max_examples=20)
@given(
    st.integers(0, 2**32),
    st.sampled_from(["monthly", "single"]),
    st.sampled_from(["equal", "count"]),
    st.integers(0, 11),
)
def test_everything_equals_dense_weighted_least_squares(seed, offsets, weights, month):
    monthly = linked_network(seed, missing=0.25)
    result = monthly.tobias.combine("tas", offsets=offsets, weights=weights, base=(1982, 1985))
    if offsets == "monthly":
        monthly = monthly.isel(time=slice(month, None, 12))
        result = result.sel(time=monthly["time"], month=month + 1)
    values = monthly["tas"].to_numpy()
    design = dense_design(values.shape, 1)
    estimate, covariance, _ = dense_fit(design, values, weights)

    combined = np.eye(values.shape[1], design.shape[-1])
    year, months = monthly["time"].dt.year.to_numpy(), monthly["time"].dt.month.to_numpy()
    base = (months[:, None] == months) & (year >= 1982) & (year <= 1985)
    contrasts = {
        "combined": combined,
        "offset": design[:, 0] - combined[0],
        "predicted": design,
        "anomaly": combined - base @ combined / 4,
    }
    for name, rows in contrasts.items():
        np.testing.assert_allclose(result[name], rows @ estimate, atol=1e-9)
        errors = np.sqrt(np.vecdot(rows @ covariance, rows))
        np.testing.assert_allclose(result[f"{name}_standard_error"], errors, atol=1e-9)
    np.testing.assert_allclose(result["residual"], values - design @ estimate, atol=1e-9)
    np.testing.assert_array_equal(result["station_count"], np.isfinite(values).sum(axis=0))


def test_count_weights_minimise_the_pairwise_differences():
    monthly = linked_network(1)
    values, unit = monthly["tas"].to_numpy(), np.eye(5)
    pairs = [
        (unit[i] - unit[j], difference)
        for i, j in combinations(range(5), 2)
        for difference in values[i] - values[j]
        if np.isfinite(difference)
    ]
    expected = np.linalg.lstsq(*map(np.array, zip(*pairs, strict=True)))[0]
    result = monthly.tobias.combine("tas", offsets="single", weights="count")
    np.testing.assert_allclose(result["offset"], expected, atol=1e-10)


@given(st.integers(0, 2**32), st.sampled_from(["equal", "count"]))
def test_noiseless_periodic_series_are_recovered_exactly(seed, weights):
    monthly = linked_network(seed, noise=0, missing=0.6)
    result = monthly.tobias.combine("tas", weights=weights)
    np.testing.assert_allclose(result["combined"], monthly["truth"], atol=1e-10)
    whole = monthly_network(seed=seed, noise=0, missing=0)
    np.testing.assert_allclose(result["predicted"], whole["tas"], atol=1e-10)


@pytest.mark.parametrize("weights", ["equal", "count"])
@pytest.mark.parametrize(("offsets", "seasons"), [("monthly", 12), ("single", 1)])
def test_a_step_equals_one_more_column_in_the_dense_fit(offsets, seasons, weights):
    monthly = linked_network(2)
    monthly["tas"][1, 41:] += 0.5
    steps = {"S1": "1984-06", "S3": 1986}
    result = monthly.tobias.combine("tas", offsets=offsets, weights=weights, steps=steps)
    values = monthly["tas"].to_numpy()
    for station, start in ((1, 41), (3, 60)):
        step = np.zeros((*values.shape, 1))
        step[station, start:] = 1
        design = np.concatenate([dense_design(values.shape, seasons), step], axis=-1)
        estimate, covariance, freedom = dense_fit(design, values, weights)
        size, error = estimate[-1], np.sqrt(covariance[-1, -1])
        found = result[["step", "step_standard_error", "step_p_value"]].isel(station=station)
        expected = size, error, 2 * stats.t.sf(abs(size / error), freedom)
        np.testing.assert_allclose(found.to_dataarray(), expected, rtol=1e-7)
    assert result["step"].notnull().to_numpy().tolist() == [False, True, False, True, False]


def test_a_step_with_data_on_one_side_only_is_unknown():
    monthly = linked_network(0)
    monthly["tas"][1, 48:] = np.nan
    result = monthly.tobias.combine("tas", steps=np.datetime64("1985-01-01"))
    assert result["step"].isnull().to_numpy().tolist() == [False, True, False, False, False]


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_a_steps_date_may_have_any_type_in_any_calendar(calendar):
    monthly = linked_network(0, calendar=calendar)
    expected = monthly.tobias.combine("tas", steps="1985-01")
    each = xr.DataArray(["1985"] * 5, {"station": monthly["station"]})
    for steps in (date(1984, 12, 2), cftime.Datetime360Day(1985, 1, 1), monthly["time"][48], each):
        xr.testing.assert_identical(monthly.tobias.combine("tas", steps=steps), expected)


def test_stations_that_never_overlap_the_rest_are_named_and_left_out():
    monthly = monthly_network(6, missing=0)
    monthly["tas"][:2, 24:] = monthly["tas"][2:, :24] = monthly["tas"][5] = np.nan
    with pytest.warns(TobiasWarning, match=r"\['S0', 'S1', 'S5'\] never overlap"):
        result = monthly.tobias.combine("tas")
    assert result["status"].sel(month=1).to_numpy().tolist() == [4, 4, 1, 1, 1, 2]
    assert result["offset"][[0, 1, 5]].isnull().all()
    assert result["combined"][:24].isnull().all()
    rest = {"station": slice(2, 5)}
    xr.testing.assert_allclose(result.isel(rest), monthly.isel(rest).tobias.combine("tas"))


def test_a_link_can_be_missing_in_one_calendar_month():
    monthly = monthly_network(3, missing=0)
    monthly["tas"][0, 11:] = np.nan
    monthly["tas"][1:, 0] = np.nan
    with pytest.warns(TobiasWarning, match=r"\['S0'\] never overlap the rest in some"):
        result = monthly.tobias.combine("tas")
    expected = [Link.NO_OVERLAP] + [Link.COMBINED] * 10 + [Link.NO_DATA]
    assert result["status"][0].to_numpy().tolist() == expected
    assert monthly.tobias.combine("tas", offsets="single")["offset"].notnull().all()


def test_a_lone_station_is_its_own_combination_with_no_error_estimate():
    lone = monthly_network().isel(station=0)
    result = lone.tobias.combine("tas")
    np.testing.assert_allclose(result["combined"], lone["tas"])
    assert result["combined_standard_error"].isnull().all()


def test_groups_are_combined_alone_lazily_and_in_any_order(no_compute):
    monthly = linked_network(3, stations=6, missing=0.1, calendar="noleap")
    monthly = monthly.assign_coords(cell=("station", list("babbaa")))
    options = {"base": (1981, 1984), "steps": "1984-03"}
    with no_compute():
        lazy = monthly.isel(station=[5, 0, 3, 1, 4, 2]).chunk(station=2, time=17)
        lazy = lazy.tobias.combine("tas", groups="cell", **options)
    assert all(variable.chunks for variable in lazy.values())
    for cell, part in monthly.groupby("cell"):
        found = lazy.sel(group=cell, station=part["station"]).drop_vars(["group", "station_group"])
        xr.testing.assert_allclose(found.compute(), part.tobias.combine("tas", **options))


def test_air_temperatures_come_out_in_celsius_and_other_variables_as_they_are():
    monthly = monthly_network()
    kelvin = monthly.assign(tas=(monthly["tas"] + 273.15).assign_attrs(units="K"))
    result = kelvin.tobias.combine("tas")
    xr.testing.assert_allclose(result, monthly.tobias.combine("tas"))
    assert result["offset"].attrs["units_metadata"] == "temperature: difference"
    other = kelvin.rename(tas="dew").tobias.combine("dew")["combined"]
    assert other.attrs["units"] == "K"
    np.testing.assert_allclose(other, result["combined"] + 273.15)


def test_a_missing_value_code_is_left_out_with_a_warning():
    monthly = monthly_network()
    coded = monthly.copy(deep=True)
    coded["tas"][0, 3], monthly["tas"][0, 3] = -99.99, np.nan
    with pytest.warns(TobiasWarning, match="-99.99"):
        xr.testing.assert_identical(coded.tobias.combine("tas"), monthly.tobias.combine("tas"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variable": "rain"}, "Name one of"),
        ({"variable": "truth"}, "station"),
        ({"offsets": "yearly"}, "'single'"),
        ({"weights": "area"}, "'count'"),
        ({"base": 1961}, "first and last year"),
        ({"base": (1901, 1930)}, "1981 to 1988"),
        ({"steps": "2020-01"}, "within the record"),
        ({"steps": ["1984", "1985"]}, "within the record"),
        ({"steps": "1984-13"}, "within the record"),
        ({"steps": "1984-03-39"}, "within the record"),
        ({"steps": "soon"}, "within the record"),
        ({"steps": {"S0": None}}, "within the record"),
        ({"steps": {"X": "1984"}}, "station 'X'"),
        ({"groups": "cell"}, "one label for each"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        monthly_network().tobias.combine(**{"variable": "tas"} | options)


def test_iowa_equals_the_dense_fit_and_predicts_hidden_values(real_data):
    monthly = iowa_monthly(real_data)
    result = monthly.tobias.combine("tasmax")
    july = monthly["tasmax"][:, 6::12].dropna("time", how="all")
    estimate, *_ = dense_fit(dense_design(july.shape, 1), july.to_numpy(), "equal")
    np.testing.assert_allclose(result["combined"].sel(time=july["time"]), estimate[: july.shape[1]])

    hidden = np.random.default_rng(0).random(monthly["tasmax"].shape) < 0.1
    error = monthly.where(~hidden).tobias.combine("tasmax")["predicted"] - monthly["tasmax"]
    assert error.where(hidden).std() < 0.9
