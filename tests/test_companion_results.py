"""What all three methods' results share: a store and a figure."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import xtobias
from tests.daily_networks import daily_network, hide, monthly_network, uneven_series
from xtobias.accessor.workflow_plots import WorkflowPlots


def plot(dataset):
    plots = WorkflowPlots()
    plots._dataset = dataset
    return plots


@pytest.fixture
def ax():
    figure, ax = plt.subplots()
    yield ax
    plt.close(figure)


def regularized():
    return uneven_series().chunk().tobias.regularize("x", np.arange(90, 9, -10), draws=20)


RESULTS = {
    "infill": lambda: hide(daily_network(years=1, calendar="noleap"), 3).chunk().tobias.infill(),
    "validate_infill": lambda: daily_network(2, 2).chunk().tobias.validate_infill(methods="lad"),
    "combine": lambda: (
        monthly_network(missing=0.05)
        .assign_coords(cell=("station", list("aabab")))
        .chunk()
        .tobias.combine("tas", base=(1981, 1985), steps="1985", groups="cell")
    ),
    "regularize": regularized,
    "association": lambda: regularized().tobias.association(regularized()),
}


@pytest.mark.parametrize("method", RESULTS)
def test_a_lazy_result_is_described_and_survives_a_store(method, tmp_path):
    result = RESULTS[method]()
    assert result.attrs["xtobias_method"] == method
    for name, variable in result.items():
        assert "long_name" in variable.attrs, name
        assert {"units", "flag_masks"} & variable.attrs.keys(), name
    result.tobias.to_zarr(tmp_path / "result.zarr")
    xr.testing.assert_allclose(
        xtobias.open_store(tmp_path / "result.zarr").compute(), result.compute()
    )


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_filled_days_are_marked(calendar, ax):
    result = hide(daily_network(years=1, calendar=calendar), [3, 9]).tobias.infill()
    assert plot(result).filled(station="S0", ax=ax) is ax
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), result["tasmax"][0, [3, 9]])
    assert ax.get_ylabel() == "Temperature at S0 (°C)"
    ax.figure.canvas.draw()


def test_recovered_counts_show_the_median_station(ax):
    scores = daily_network(3, 2).tobias.validate_infill(methods=["lad", "departure"])
    plot(scores).recovered_counts(element="tasmin", ax=ax)
    expected = scores["recovered"].sel(element="tasmin", estimator="departure").median("station")
    np.testing.assert_allclose(ax.containers[1][0].get_ydata().astype(float), expected)


def test_combined_series_and_residuals_are_drawn(ax):
    result = monthly_network().tobias.combine("tas", base=(1981, 1985))
    plot(result).combined(ax=ax)
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), result["anomaly"])
    plot(result).station_residuals(station="S2", ax=ax)
    np.testing.assert_array_equal(ax.lines[2].get_ydata(), result["residual"][2])


def test_regularized_series_is_drawn_in_order_among_its_observations(ax):
    series = uneven_series()
    plot(regularized()).regularized(observed=series, ax=ax)
    np.testing.assert_array_equal(ax.lines[0].get_xdata(), np.arange(10, 91, 10))
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), series["x"].sel(time=slice(10, 90)))
    assert ax.get_ylabel() == "x (m)"


def test_a_figure_says_what_it_lacks():
    daily = daily_network(years=0.2)
    with pytest.raises(ValueError, match=r"result of \.tobias\.infill"):
        plot(daily).filled()
    grouped = monthly_network(missing=0).assign_coords(cell=("station", list("aabab")))
    with pytest.raises(ValueError, match="group=, such as"):
        plot(grouped.tobias.combine("tas", groups="cell")).combined()
    with pytest.raises(ValueError, match="station=, such as"):
        plot(daily.tobias.infill()).filled()
