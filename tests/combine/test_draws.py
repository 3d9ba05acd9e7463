import numpy as np
import pytest
import xarray as xr

from tests.corrected import WARMING, corrected, thinned
from xtobias import TobiasWarning
from xtobias.methods.combine import ensemble
from xtobias.methods.jobs.status import Status


@pytest.fixture
def gappy():
    result = corrected(6, 8, "MS", 5).assign_coords(cell=("station", list("ababab")))
    present = np.random.default_rng(0).random((6, 96)) > 0.15
    return result.assign(
        tasmax=result.tasmax.where(xr.DataArray(present, dims=("station", "time")))
    )


@pytest.mark.parametrize("weights", ["equal", "count"])
@pytest.mark.parametrize(("offsets", "groups"), [("monthly", None), ("single", "cell")])
def test_each_draw_is_combined_as_if_alone(gappy, offsets, weights, groups, monkeypatch):
    monkeypatch.setattr(ensemble, "_VALUES_IN_BLOCK", 500)
    options = {"offsets": offsets, "weights": weights, "base": (2014, 2019), "groups": groups}
    result = gappy.tobias.combine("tasmax", **options)
    alone = gappy.isel(realization=3).tobias.combine("tasmax", **options)
    recorded = gappy.where(gappy.tasmax[0].notnull()).tobias.combine("recorded_tasmax", **options)
    mean = (
        gappy[["tasmax"]].mean("realization", keep_attrs=True).tobias.combine("tasmax", **options)
    )
    for name in ("combined", "anomaly"):
        np.testing.assert_allclose(result[name][3], alone[name], atol=1e-9)
        np.testing.assert_allclose(result[f"recorded_{name}"], recorded[name], atol=1e-4)
        spread = result[name].std("realization", ddof=1)
        np.testing.assert_allclose(result[f"{name}_correction_error"], spread)
        both = np.hypot(spread, mean[f"{name}_standard_error"])
        np.testing.assert_allclose(result[f"{name}_standard_error"], both, atol=1e-4)


def test_an_error_that_stations_share_does_not_average_out():
    regional = corrected(50, draws=200).tobias.combine("tasmax")
    assert regional.combined_correction_error[:20].mean() == pytest.approx(0.05, rel=0.15)
    assert regional.combined_correction_error[20:].mean() < 0.01


def test_one_year_of_months_is_the_plain_mean_with_the_error_of_its_draws():
    result = corrected(4, 1, "MS")
    regional = result.tobias.combine("tasmin")
    np.testing.assert_allclose(regional.combined, result.tasmin.mean("station"), atol=1e-5)
    spread = result.tasmin.mean("station").std("realization", ddof=1)
    np.testing.assert_allclose(regional.combined_standard_error, spread, atol=1e-5)


def test_a_regional_trend_leaves_out_thin_and_incomplete_periods(no_compute):
    result = thinned(corrected(8, 60), 2, slice(0, 10), 40)
    result["tasmax"][:, 2, :10] += 5
    result["status"][:, 0] |= np.uint32(Status.INCOMPLETE_PERIOD)
    with no_compute():
        regional = result.chunk(station=3, time=7).tobias.combine("tasmax", base=(1991, 2020))
        found = regional.tobias.trend()
    assert regional.station_count[[9, 10]].to_numpy().tolist() == [7, 8]
    eager = result.tobias.combine("tasmax", base=(1991, 2020))
    xr.testing.assert_allclose(regional.compute(), eager)
    found = found.compute()
    assert found.anomaly_trend_periods == 59
    assert abs(found.anomaly_trend - WARMING) < 2 * found.anomaly_trend_standard_error
    assert found.recorded_anomaly_trend - found.anomaly_trend == pytest.approx(-0.24, abs=0.03)


@pytest.mark.parametrize("cut", ["short axis", "gap"])
def test_a_base_period_with_few_years_is_warned_of(cut):
    result = corrected(years=60)[["tasmax"]].mean("realization", keep_attrs=True)
    result = result.where(result.time.dt.year >= 1985, drop=cut == "short axis")
    with pytest.warns(TobiasWarning, match="6 of the 30 years") as caught:
        result.tobias.combine("tasmax", base=(1961, 1990))
    assert len(caught) == 1
