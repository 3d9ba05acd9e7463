import numpy as np
import pytest
import xarray as xr

import xtobias
from tests.corrected import corrected, thinned
from tests.factories import hidden, network
from tests.store.test_conventions import assert_compliant
from xtobias.methods.jobs.status import Status


def recent(**options):
    """The years of a made-up result that have neighbours."""
    return corrected(**options).sel(time=slice("2011", None))


def row(result, station=0):
    return result.tobias.summary().to_dataframe().iloc[station]


def test_a_real_correction_is_summarised(model):
    daily, hourly, _ = hidden(network(days=62))
    daily["obs_hour"] = xr.full_like(daily.tasmax, 17).where(daily.time.dt.month == 6, 16.5)
    daily["tasmax"][0, 10:13] = np.nan
    daily = daily.sel(time=slice("2001-06-03", "2001-07-31"))
    result = daily.tobias.correct(hourly, model=model)
    found = row(result)
    assert (found.verdict, found.days_recorded, found.first_year) == ("good", 56, 2001)
    assert found.reason.startswith("95% of its days are recorded, and 100% have an hourly")
    assert (found.obs_hours, found.obs_hour_changes) == ("17:00, 16:30 from 2001-07-01", 1)
    assert "tasmax_missing (3)" in found["flags"]
    assert found.tasmax_bias == pytest.approx(float(result.tasmax_bias.mean()), abs=1e-5)


def test_the_span_is_each_stations_own():
    result = thinned(corrected(), 1, np.r_[:5, 28:30], 0)
    found = row(result, 1)
    assert (found.first_year, found.last_year, found.recorded_share) == (1996, 2018, 1)
    assert found["flags"] == "no_neighbours (15)"
    assert found.neighbours == 3
    assert found.neighbour_share == pytest.approx(8 / 23, abs=0.001)
    assert found.neighbour_distance == result.neighbour_distance[1, -5]
    assert (found.verdict, found.reason) == ("fair", "65% of its days have no hourly neighbour.")


def test_the_rest_of_a_year_that_the_record_covers_in_part_does_not_count(model):
    daily, hourly, _ = hidden(network(days=20))
    days, year = (row(daily.tobias.correct(hourly, model=model, freq=f)) for f in ("D", "YS"))
    assert (year.verdict, year.reason) == (days.verdict, days.reason)
    assert year.neighbour_share == days.neighbour_share


def with_flag(result, flag, times):
    result["status"][0, times] |= np.uint32(flag)
    return result


@pytest.mark.parametrize(
    ("spoil", "verdict", "reason"),
    [
        (lambda r: with_flag(r, Status.OBS_HOUR_DOUBTFUL, [4]), "good", "100% of its days"),
        (lambda r: with_flag(r, Status.OBS_HOUR_DOUBTFUL, [3, 4]), "doubtful", "20% of its years"),
        (lambda r: with_flag(r, Status.OUTSIDE_ARCHIVE, slice(5)), "doubtful", "season or climate"),
        (lambda r: thinned(r, 0, slice(1, 4), 0), "fair", "Only 70% of its days"),
        (lambda r: thinned(r, 0, slice(None), 100), "doubtful", "Only 27%"),
        (lambda r: thinned(r, 0, slice(None), 0), "unusable", "No day has"),
        (lambda r: r.assign(neighbour_distance=0 * r.obs_hour + 1500), "fair", "1,500 km away"),
        (lambda r: r.drop_vars(["days_recorded", "days_with_neighbours"]), "fair", "not count"),
    ],
)
def test_each_verdict_gives_its_reason(spoil, verdict, reason):
    found = row(spoil(recent()))
    assert found.verdict == verdict
    assert reason in found.reason


def test_a_summary_is_lazy_in_any_calendar(no_compute):
    result = corrected(20, 3, "MS", 2, calendar="360_day")
    with no_compute():
        lazy = result.chunk(station=3, time=7).tobias.summary()
    xr.testing.assert_identical(lazy.compute(), result.tobias.summary())


def test_only_a_correction_has_a_summary():
    with pytest.raises(ValueError, match=r"result of \.tobias\.correct"):
        network().tobias.summary()


def test_results_comply_with_cf_and_come_back_whole(model, tmp_path):
    daily, hourly, _ = hidden(network(days=20))
    real = daily.tobias.correct(hourly, model=model, freq="QS-DEC", keep_draws=True)
    result = corrected(years=8)
    for name in set(real.variables) & set(result.variables):
        result[name].attrs = real[name].attrs
    regional = result.chunk().tobias.combine("tasmax", base=(2013, 2020))
    for made in (result.chunk().tobias.summary(), result.chunk().tobias.trend(), regional):
        made.tobias.to_zarr(store := {})
        assert_compliant(xtobias.open_store(store, cf=True), tmp_path)
        xr.testing.assert_equal(xtobias.open_store(store).compute(), made.compute())
