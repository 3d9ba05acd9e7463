from itertools import product

import numpy as np
import pytest

from xtobias.numerics.obs_hour import markov
from xtobias.numerics.obs_hour.hmm import HourPosterior
from xtobias.numerics.obs_hour.states import HOURS, compatible


@pytest.mark.parametrize("seed", range(3))
def test_the_recursions_agree_with_listing_every_path(seed):
    rng = np.random.default_rng(seed)
    evidence, log_moves = rng.normal(size=(4, 3)), rng.normal(size=(3, 3))
    paths = np.array(list(product(range(3), repeat=4)))
    # The state before the first day is unknown, and is the best one for the best path.
    inner = evidence[range(4), paths].sum(axis=1) + log_moves[paths[:, :-1], paths[:, 1:]].sum(
        axis=1
    )
    best = paths[np.argmax(inner + log_moves.max(axis=0)[paths[:, 0]])]
    np.testing.assert_array_equal(markov.viterbi(evidence, log_moves), best)
    drawn = markov.sampled_paths(np.exp(evidence), np.exp(log_moves), rng.random((4, 40_000)))
    shares = np.bincount(3 ** np.arange(4)[::-1] @ drawn, minlength=81) / 40_000
    np.testing.assert_allclose(shares, np.exp(inner) / np.exp(inner).sum(), atol=0.008)


def leaning(days, lead, firm):
    """Every day favours 07:00 over 17:00 by `lead`, and rules out the rest."""
    evidence = np.full((days, len(HOURS)), -5.0)
    evidence[:, 6], evidence[:, 16] = 0, -lead
    return HourPosterior(evidence, np.full(days, firm), compatible(*np.full((3, days), np.nan)))


def test_a_slight_lead_is_proved_in_time_by_hourly_neighbours_but_never_by_the_archive():
    rng = np.random.default_rng(0)
    firm, soft = (leaning(10_000, 0.001, f).probability(rng)[5000, :12].sum() for f in (1.0, 0.0))
    assert firm > 0.99
    assert 0.55 < soft < 0.75


def test_only_a_likely_rival_gets_a_run_of_its_own():
    rng = np.random.default_rng(0)
    for lead, runs in ((0.001, {7, 17}), (0.1, {7})):
        drawn, standing = leaning(300, lead, 1.0).samples(rng)
        assert set(HOURS[standing].ravel()) == runs
        assert (HOURS[standing[:, 0]] == 7).all()
        assert np.abs(HOURS[drawn] - HOURS[standing]).max() == 1


def test_a_change_is_dated_and_no_evidence_leaves_the_hour_unsure():
    rng = np.random.default_rng(2)
    states, anything = np.where(np.arange(200) < 80, 16, 6), np.ones((200, len(HOURS)), bool)
    evidence = rng.normal(0, 0.25, anything.shape) + (np.arange(len(HOURS)) == states[:, None])
    assert np.count_nonzero(HourPosterior(evidence, np.ones(200), anything).best != states) <= 2
    unsure = HourPosterior(0 * evidence, np.ones(200), anything).probability(rng)
    np.testing.assert_allclose(unsure.sum(axis=1), 1)
    assert unsure.max() < 0.1
