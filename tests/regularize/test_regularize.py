import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from benchmarks.workflow import epica, simulated
from tests.daily_networks import uneven_series
from xtobias import TobiasWarning
from xtobias.numerics.regularize.kriging import conditional, nearest, nearest_others
from xtobias.numerics.regularize.sampler import Posterior, Priors, sample

TARGETS = np.arange(5.0, 100, 10)
QUICK = {"sweeps": 250, "draws": 20}


def correlation(a, b, rate, alpha, beta, weibull):
    """Equation 2 of the paper."""
    lag = np.abs(np.subtract.outer(a, b))
    survival = np.exp(-rate * lag**alpha) if weibull else 1 / (1 + rate * lag**alpha)
    return survival * (-1.0) ** (beta * lag)


@given(st.integers(0, 2**32), st.booleans(), st.sampled_from([1, 2]), st.integers(1, 14))
def test_prediction_equals_dense_conditioning_on_the_nearest(seed, weibull, beta, count):
    rng = np.random.default_rng(seed)
    times, targets = np.sort(rng.permutation(60)[:24].reshape(2, 12).astype(float))
    values, shape = rng.normal(size=12), (0.2, rng.uniform(0.3, 1.8), beta, weibull)
    draw = np.array([1.5, 2.0, *shape[:3]])
    found = conditional(times, values, targets, nearest(times, targets, count), draw, weibull)
    for target, mean, variance in zip(targets, *found, strict=True):
        near = np.argsort(np.abs(times - target), kind="stable")[:count]
        cross = correlation(target, times[near], *shape)
        weights = np.linalg.solve(correlation(times[near], times[near], *shape), cross)
        assert mean == pytest.approx(1.5 + weights @ (values[near] - 1.5), abs=1e-8)
        assert variance == pytest.approx(2 * (1 - weights @ cross), abs=1e-8)
    others = np.argsort(np.abs(times[:, None] - times), kind="stable")[:, 1 : count + 1]
    np.testing.assert_array_equal(nearest_others(times, count), np.sort(others))


@pytest.mark.parametrize("weibull", [True, False])
def test_the_sampler_agrees_with_importance_sampling_from_the_priors(weibull):
    times = np.array([0.0, 1, 3, 4, 7, 8])
    values = np.array([1.9, 1.2, 0.1, 1.3, 2.4, 1.7])
    priors = Priors(mu=(0.5, 1), sigma2=(3, 2), rate=(2, 1.5), alpha=1.8, positive=0.4)
    rng, count = np.random.default_rng(0), 60_000
    prior = np.array(
        [
            rng.normal(0.5, 1, count),
            stats.invgamma.rvs(3, scale=2, size=count, random_state=rng),
            rng.gamma(2, 1 / 1.5, count),
            rng.uniform(0, 1.8, count),
            1 + (rng.random(count) < 0.4),
        ]
    )
    _, sigma2, *shape = prior[..., None, None]
    factors = np.linalg.cholesky(sigma2 * correlation(times, times, *shape, weibull))
    white = np.linalg.solve(factors, (values - prior[0, :, None])[..., None])
    weights = np.exp(-np.sum(white**2, axis=(1, 2)) / 2) / factors.diagonal(0, 1, 2).prod(axis=1)
    mean, spread = (
        np.average(prior, 1, weights),
        np.sqrt(np.cov(prior, aweights=weights).diagonal()),
    )

    chains = sample(Posterior(times, values, weibull, priors), 2000, rng).reshape(5, -1)
    np.testing.assert_allclose((chains.mean(axis=1) - mean) / spread, 0, atol=0.1)
    np.testing.assert_allclose(chains.std(axis=1), spread, rtol=0.1)


def test_an_alternating_series_is_recognised_only_at_whole_times():
    rng = np.random.default_rng(0)
    seen, hidden = np.sort(rng.permutation(80).reshape(2, 40))
    values = (-1.0) ** seen * rng.normal(1, 0.1, 40)
    result = xr.Dataset({"x": ("time", values)}, {"time": seen}).tobias.regularize(
        "x", hidden, **QUICK
    )
    assert (result["x_beta"] == 1).all()
    np.testing.assert_allclose(result["x_mean"], (-1.0) ** hidden, atol=0.3)
    for times in (seen * 1.1, seen * 2):
        series = xr.Dataset({"x": ("time", values)}, {"time": times})
        assert (series.tobias.regularize("x", hidden)["x_beta"] == 2).all()


@pytest.mark.parametrize("name", ["loglogistic", "weibull"])
def test_intervals_cover_hidden_values_of_the_model(name):
    rng = np.random.default_rng(1)
    times = rng.permutation(2000)[:400] / 4
    covariance = correlation(times, times, 0.1, 1.2, 0, name == "weibull")
    values = np.linalg.cholesky(covariance) @ rng.normal(size=400)
    series = xr.Dataset({"x": ("time", values[:150])}, {"time": times[:150]})
    result = series.tobias.regularize("x", times[150:], correlation=name, sweeps=250)
    low, high = result["x"].quantile([0.05, 0.95], "realization")
    assert 0.83 < ((low < values[150:]) & (values[150:] < high)).mean() < 0.96
    assert (result["x"].std("realization") / result["x_standard_error"]).mean() == pytest.approx(
        1, abs=0.02
    )
    assert abs(result["x_alpha"].mean() - 1.2) < 3 * result["x_alpha"].std()
    variance, _, total = result["x_l_measure"].to_numpy()
    assert total - variance == pytest.approx(variance, rel=0.35)


def test_order_gaps_and_repeats_do_not_matter_and_observations_are_kept():
    series = uneven_series()
    series["x"][:] = (series["x"] * 64).round() / 64  # so that the mean of the repeats is exact
    wanted = [50.0, float(series["time"][7]), 20.0, 50.0]
    expected = series.tobias.regularize("x", wanted, **QUICK)
    assert (expected["x"][:, 1] == series["x"][7]).all()
    np.testing.assert_array_equal(expected["time"], wanted)
    np.testing.assert_array_equal(expected["x"][:, 0], expected["x"][:, 3])
    messy = xr.concat(
        [series + 0.5, series.isel(time=slice(None, None, -1)) - 0.5, series * np.nan], "time"
    )
    xr.testing.assert_equal(messy.tobias.regularize("x", wanted, **QUICK), expected)


def test_dates_in_any_form_equal_numbers_of_days():
    days, wanted = np.sort(np.random.default_rng(0).permutation(55)[:25]), np.arange(5, 50, 5)
    values = np.sin(days / 6) + np.cos(days**2) / 10

    def draws(times, targets):
        series = xr.Dataset({"x": ("date", values)}, {"date": times})
        return series.tobias.regularize("x", targets, **QUICK)["x"].to_numpy()

    expected = draws(days, wanted)
    real = pd.date_range("2001-01-01", periods=55)
    model = xr.date_range("0801-01-01", periods=55, calendar="360_day")
    zoned = real.tz_localize("UTC").tz_convert("Asia/Kolkata")
    for times, targets in ((real, real.strftime("%F")), (model, model), (zoned, real)):
        np.testing.assert_allclose(draws(times[days], targets[wanted]), expected, atol=1e-6)
    with pytest.raises(ValueError, match="360_day calendar"):
        draws(model[days], real)


def test_stations_are_lazy_and_independent_of_one_another(no_compute):
    one = uneven_series()
    network = xr.concat([one, one**2, one * np.nan], pd.Index(["a", "b", "c"], name="station"))
    with no_compute():
        lazy = network.transpose().chunk(time=7).tobias.regularize("x", TARGETS, **QUICK)
        linked = lazy.tobias.association(lazy.sel(station="a", drop=True))
    assert lazy["x"].dims == ("realization", "station", "time")
    with pytest.warns(TobiasWarning, match="station 'c' has values at 0 times"):
        result = lazy.compute()
    alone = network.sel(station="b").tobias.regularize("x", TARGETS, **QUICK)
    xr.testing.assert_identical(result.sel(station="b"), alone)
    assert result["x"].sel(station="c").isnull().all()
    np.testing.assert_allclose(linked["association"].sel(station="a"), 1)


def test_the_seed_and_the_priors_take_effect():
    series = uneven_series()
    first, second = (series.tobias.regularize("x", TARGETS, seed=s, **QUICK) for s in (0, 1))
    assert (first["x"] != second["x"]).all()
    bound = series.tobias.regularize("x", TARGETS, priors={"alpha": 0.5, "mu": (7, 1e-4)}, **QUICK)
    assert bound["x_alpha"].max() < 0.5 < first["x_alpha"].mean()
    np.testing.assert_allclose(bound["x_mu"], 7, atol=0.05)


def test_short_chains_are_reported():
    with pytest.warns(TobiasWarning, match="not converged"):
        uneven_series().tobias.regularize("x", TARGETS, sweeps=4)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (None, {"correlation": "matern"}, "'weibull'"),
        (None, {"neighbours": 0}, "neighbours=0"),
        (None, {"priors": {"lambda": 1}}, "'rate'"),
        (None, {"priors": [1, 2]}, "Name each one"),
        (None, {"priors": {"alpha": 3}}, "at most 2"),
        (None, {"priors": {"mu": 3}}, "mean, variance"),
        (None, {"times": []}, "not empty"),
        (None, {"times": [1, np.nan]}, "none missing"),
        (None, {"times": [np.inf]}, "infinite"),
        (None, {"times": ["2001-01-01"]}, "numbers for both"),
        (None, {"times": ["soon"]}, "such as '2015"),
        (lambda s: s.drop_vars("time"), {}, "no coordinate"),
        (lambda s: s.isel(time=[0, 1, 1]), {}, "values at 2 times"),
        (lambda s: s.isel(time=0), {}, "only time"),
        (lambda s: s.expand_dims(depth=2), {}, "depth"),
        (lambda s: s.expand_dims(realization=2), {}, "realization"),
    ],
)
def test_bad_input_is_named(change, options, message):
    series = change(uneven_series()) if change else uneven_series()
    with pytest.raises(ValueError, match=message):
        series.tobias.regularize("x", **{"times": TARGETS} | options)


def test_association_equals_the_textbook_coefficients():
    values = np.random.default_rng(0).normal(size=(2, 30, 12)).cumsum(axis=0)
    first, second = (xr.Dataset({"x": (("realization", "time"), v)}) for v in values)
    result = first.tobias.association(second["x"].T, level=0.8)
    signs = np.sign(values[..., None] - values[..., None, :])
    expected = [
        [np.corrcoef(pair)[0, 1] for pair in values.swapaxes(0, 1)],
        signs.prod(axis=0).sum(axis=(1, 2)) / (12 * 11),
        [np.corrcoef(pair)[0, 1] for pair in values.argsort().argsort().swapaxes(0, 1)],
    ]
    assert result["measure"].to_numpy().tolist() == ["pearson", "kendall", "spearman"]
    np.testing.assert_allclose(result["association"], np.mean(expected, axis=1))
    np.testing.assert_allclose(result["lower"], np.quantile(expected, 0.1, axis=1))
    with pytest.raises(ValueError, match="same times"):
        first.tobias.association(second.isel(time=slice(5)))
    with pytest.raises(ValueError, match="pick one variable"):
        first.assign(y=first["x"]).tobias.association(second)


def test_unrelated_series_drawn_with_one_seed_are_not_associated():
    far = np.arange(1000.0, 1300)
    first, second = (uneven_series(seed=s).tobias.regularize("x", far, **QUICK) for s in (1, 2))
    assert abs(first.tobias.association(second)["association"]).max() < 0.05


def test_sparse_noisy_series_beat_linear_interpolation_as_in_table_1():
    scores = simulated(ar=0.5, ma=0, noise=1, share=0.1, seed=0)
    np.testing.assert_allclose(scores["process"], [1.28, 1.55], rtol=0.3)
    np.testing.assert_allclose(scores["linear"], [3.25, 1.93], rtol=0.3)
    assert (scores["process"] < scores["linear"]).all()


def test_epica_associations_are_the_papers(real_data):
    ages = np.arange(200, 798_600, 100)
    temperature, co2 = (
        epica(real_data, name).tobias.regularize(name, ages, training=250, **QUICK)
        for name in ("temperature", "co2")
    )
    found = temperature.tobias.association(co2)["association"]
    np.testing.assert_allclose(found, [0.86, 0.66, 0.85], atol=0.02)
