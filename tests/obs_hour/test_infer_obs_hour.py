import numpy as np
import pandas as pd
import pytest

import xtobias
from tests.factories import flagged, hidden, network, rms
from xtobias import TobiasWarning

CHANGE = pd.DataFrame({"start": ["1990-01-01", "2015-07-01"], "obs_hour": [17, 7]})


@pytest.fixture(scope="module")
def iowa(real_network):
    return real_network("iowa_2015")


@pytest.fixture(scope="module")
def iowa_model(iowa):
    return iowa.tobias.fit()


def test_the_96_iowa_cases(iowa):
    errors, changes = {}, 0
    for label in iowa.station.to_numpy():
        hourly = iowa.drop_sel(station=label)
        records = iowa.sel(station=[label]).tobias.daily_extremes(list(range(1, 25)), tz=0)
        records = (
            records.squeeze("station", drop=False).drop_vars("station").rename(obs_hour="station")
        )
        found = records.tobias.infer_obs_hour(hourly, tz=0)
        errors[label] = (found.obs_hour.isel(time=180) - found.station).to_numpy()
        changes += int(found.changed.sum())
    assert np.count_nonzero(np.abs(list(errors.values())) <= 1) >= 88
    assert errors["KALO"][16] == 0
    assert changes == 0


@pytest.mark.parametrize("label", ["KALO", "KCID", "KDSM", "KMCW"])
def test_a_change_of_hour_is_dated(iowa, iowa_model, label):
    daily = iowa.sel(station=[label]).tobias.daily_extremes(CHANGE, tz="America/Chicago")
    found = daily.tobias.infer_obs_hour(iowa, model=iowa_model).squeeze()
    (date,) = found.time[found.changed].to_numpy()
    assert abs(date - np.datetime64("2015-07-01")) <= np.timedelta64(10, "D")
    np.testing.assert_allclose(found.obs_hour[[0, -1]], [17, 7], atol=1)
    np.testing.assert_allclose(found.probability.sum("hour"), 1, rtol=1e-5)


def test_harrisons_hour_is_found(real_data):
    (path,) = (real_data / "harrison_coop").glob("*.csv*")
    daily = xtobias.read_daily(path).sel(time="2013")
    found = daily.drop_vars("obs_hour").tobias.infer_obs_hour(xtobias.tutorial.airports())
    assert abs(found.obs_hour - 7).max() <= 1


def test_an_early_maximum_is_found_and_corrected(model):
    daily, hourly, truth = hidden(network(days=80), 7)
    early = daily.assign(tasmax=daily.tasmax.shift(time=-1))
    assert not daily.tobias.infer_obs_hour(hourly, model=model).tasmax_day_early.any()
    found = early.tobias.infer_obs_hour(hourly, model=model)
    assert found.tasmax_day_early.all()
    assert (found.obs_hour == 7).all()
    corrected = early.tobias.correct(hourly, model=model, obs_hour="infer")
    assert rms(corrected.tasmax - truth.tobias.daily_extremes(24, tz=0).tasmax) < 0.5


def test_both_extremes_filed_early_are_found_and_corrected(model):
    daily, hourly, truth = hidden(network(days=80), 9)
    early = daily.shift(time=-1)
    found = early.tobias.infer_obs_hour(hourly, model=model)
    assert (found.tasmax_day_early & found.tasmin_day_early & (found.obs_hour == 9)).all()
    assert found.tasmin_day_early_probability.min() > 0.9
    corrected = early.tobias.correct(hourly, model=model, obs_hour="infer")
    assert rms(corrected.tasmin - truth.tobias.daily_extremes(24, tz=0).tasmin) < 0.5


def test_the_days_are_told_on_which_only_some_maxima_are_early(model):
    daily, hourly, _ = hidden(network(days=120), 7)
    early = daily.time.dt.dayofweek < 3
    mixed = daily.assign(tasmax=daily.tasmax.where(~early, daily.tasmax.shift(time=-1)))
    found = mixed.tobias.infer_obs_hour(hourly, model=model)
    assert (abs(found.obs_hour - 7) <= 1).all()
    assert not found.changed.any()
    # A day whose Tx is much like the next one's cannot be told, and does not matter.
    matters = abs(daily.tasmax - daily.tasmax.shift(time=-1)) > 2
    assert (found.tasmax_day_early == early).where(matters).mean() > 0.85


@pytest.mark.filterwarnings("ignore:.*mixed poorly")
def test_a_contradicted_hour_warns(model):
    daily, hourly, _ = hidden(network(days=80), 7)
    with pytest.warns(TobiasWarning, match="contradict the stated reading hour"):
        result = daily.tobias.correct(hourly, model=model, obs_hour=17)
    assert flagged(result, "obs_hour_doubtful").mean() > 0.9
    nearly = daily.tobias.correct(hourly, model=model, obs_hour=8)
    assert not flagged(nearly, "obs_hour_doubtful").any()


def test_too_short_a_record_gives_no_hour(model):
    daily, hourly, _ = hidden(network(days=8))
    with pytest.warns(TobiasWarning, match="too few to infer"):
        assert daily.tobias.infer_obs_hour(hourly, model=model).obs_hour.isnull().all()


def test_the_papers_concordance_peaks_at_the_true_hour(iowa):
    spring = iowa.sel(time=slice("2015-03", "2015-05"))
    daily = spring.sel(station=["KALO"]).tobias.daily_extremes(17, tz=0)
    found = daily.tobias.infer_obs_hour(spring, score="concordance")
    assert abs(found.score.idxmax("hour") - 17) <= 1


def test_an_inferred_hour_widens_the_errors(model):
    daily, hourly, _ = hidden(network(days=60), 10)
    known, inferred = (
        daily.tobias.correct(hourly, model=model, obs_hour=hour, freq="YS")
        for hour in (10, "infer")
    )
    assert inferred.obs_hour == 10
    assert inferred.tasmax_standard_error > 1.05 * known.tasmax_standard_error
    assert abs(inferred.tasmax - known.tasmax) < 0.1


def test_the_temperature_at_the_reading_keeps_its_date_beside_an_early_tn(model):
    daily, hourly, truth = hidden(network(), 9)
    at_nine = truth.tas.isel(time=truth.time.dt.hour == 9)
    at_nine = at_nine.assign_coords(time=at_nine.time.dt.floor("D")).reindex(time=daily.time)
    early = daily.shift(time=-1).assign(tobs=at_nine)
    filing = {"tasmax_day_early": True, "tasmin_day_early": True}
    ensemble = early.tobias.impute(hourly, model=model, draws=16, **filing)
    error = ensemble.tas.mean("realization") - truth.tas
    assert not flagged(ensemble, "tobs_rejected").any()
    assert rms(error.isel(time=error.time.dt.hour == 9)[:, 1:-1]) < 0.3
