import pickle

import pytest
from dask.tokenize import tokenize

import xtobias
from xtobias.numerics.samplers.stan.engine import Nuts
from xtobias.numerics.samplers.stan.sampler import StanSampler


@pytest.fixture
def correct(monkeypatch, tmp_path, no_compute):
    """Call `correct` with Stan on lazy data, where CMDSTAN names an empty folder."""
    monkeypatch.setenv("CMDSTAN", str(tmp_path))
    daily, hourly, _ = xtobias.tutorial.load()

    def call(**options):
        with no_compute():
            daily.chunk().tobias.correct(hourly.chunk(), sampler="stan", **options)

    return call


def test_an_absent_cmdstan_is_reported_at_once(correct):
    with pytest.raises(RuntimeError, match=r"not found.*install_cmdstan"):
        correct()


def test_an_old_cmdstan_is_reported_at_once(correct, tmp_path):
    (tmp_path / "makefile").write_text("CMDSTAN_VERSION := 2.33.1\n")
    with pytest.raises(RuntimeError, match=r"2\.37 or later.*holds 2\.33.*install_cmdstan"):
        correct()


def test_a_real_thermometer_is_refused_by_name(correct):
    with pytest.raises(ValueError, match=r"extremes='continuous'.*extremes='sampled'"):
        correct(extremes="continuous")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("k", 0),
        ("k", float("nan")),
        ("epsilon", "0.1"),
        ("window_days", 4),
        ("thin", 0),
        ("chains", 3),
        ("chains", 0),
        ("warmup", 10),
        ("adapt_delta", 1),
        ("max_treedepth", 2.5),
    ],
)
def test_a_bad_option_is_refused_by_name(correct, name, value):
    with pytest.raises(ValueError, match=f"^{name}={value!r}"):
        correct(sampler_options={name: value})


def test_an_unknown_option_lists_the_known_ones(correct):
    with pytest.raises(ValueError, match=r"'sweeps' is unknown.*'epsilon'"):
        correct(sampler_options={"sweeps": 8})


def test_a_sampler_keeps_its_token_on_another_worker():
    samplers = [StanSampler(), StanSampler(k=20), StanSampler(nuts=Nuts(chains=2))]
    tokens = [tokenize(sampler, ensure_deterministic=True) for sampler in samplers]
    assert len(set(tokens)) == 3
    assert tokens == [tokenize(sampler) for sampler in pickle.loads(pickle.dumps(samplers))]
