"""The compiled moves against the plain ones, given the same random numbers."""

import numpy as np
import pytest

from tests.samplers import plain_moves
from tests.samplers.test_mcmc import extremes
from xtobias.numerics.constants.errors import PAST_GROUPS
from xtobias.numerics.gp.banded import BandedGaussian, Pairs
from xtobias.numerics.samplers.constraints import constrain
from xtobias.numerics.samplers.mcmc import chains, moves
from xtobias.numerics.samplers.simd import noise

HOURS = 72
# Tx and Tn at different hours, with a gap in each, and a window of a day and a half.
RECORDS = [(0, 20, 13, 1), (20, 56, 12.5, 1), (5, 30, 7, -1), (30, 46, 8.5, -1), (50, 70, 7.5, -1)]


@pytest.fixture(
    params=[(None, ()), (0.2, ()), (0.2, PAST_GROUPS)], ids=["sampled", "continuous", "grouped"]
)
def case(request):
    """Chains, their state, and the rest of the plain moves' arguments."""
    rng, t = np.random.default_rng(0), np.arange(48)
    scales = rng.uniform(0.8, 1.2, (3, 48, 1))
    pairs = scales * 0.8 ** np.abs(t[:, None] - t) * scales.mT
    (excess, groups), mean = request.param, 10 + 2 * np.sin(np.arange(HOURS) * np.pi / 12)
    prior = BandedGaussian.pooled(mean, [Pairs(np.arange(3), np.ones(3), pairs, None, 0.5)], groups)
    precision = np.zeros((HOURS, HOURS + 48))
    for hour, row in enumerate(prior.precision):
        precision[hour, hour // 24 * 24 :][:72] = row
    excess = excess and np.full(HOURS, excess)
    c = constrain(extremes(RECORDS, 0.5), prior.mean, excess)
    start = chains.sample(prior, c, rounds=1, sweeps=4, rng=rng)[0] - prior.mean[:, None]
    running, lasting = chains._Chains(prior, c, (), rng), rng.normal(0, 0.2, (HOURS, 16))
    state = running.state(start.astype(np.float32), lasting.astype(np.float32))
    return running, state, lasting, precision[:, 24:-24], c


def next_uniform(streams):
    """Return the uniform numbers that the streams will give next, by xoshiro128+."""
    return (((streams[0] + streams[3]) >> 9) + 0.5) / 2**23


def in_every_lane(move, series, lasting, *arguments, random):
    lanes = zip(series.T.astype(float), lasting.T, *(r.T for r in random), strict=True)
    return np.transpose([move(x, centre, *arguments, *own) for x, centre, *own in lanes])


@pytest.mark.parametrize("relaxation", [-1.0, -0.7, 0.6])
def test_a_sweep_is_the_plain_one(case, relaxation):
    running, state, lasting, precision, c = case
    first, streams, rejected = state.departure.copy(), state.streams.copy(), 0
    expected, before, normals = first, streams.copy(), np.zeros((moves.NOISE_ROWS, 16), "f4")
    # Ever longer sweeps from one state show which random numbers each hour takes.
    for turn, hour in enumerate(range(9, HOURS)):
        if turn % moves.NOISE_ROWS == 0 and relaxation > -1:
            noise.fill_normal(before, normals)
        random = normals[[turn % moves.NOISE_ROWS]], next_uniform(before)[None]
        earlier, arguments = expected, (precision, c, [hour], relaxation)
        expected = in_every_lane(plain_moves.sweep, earlier, lasting, *arguments, random=random)
        rejected += np.sum(expected[hour] == earlier[hour])

        running.streams[:] = streams
        state = running.state(first.copy(), lasting.astype(np.float32))
        running._sweep(state, np.array([[9, hour + 1]]), np.array([relaxation]))
        np.testing.assert_allclose(state.departure, expected, atol=1e-3)
        before = state.streams.copy()
    np.testing.assert_allclose(state.residual[24:-24], expected - lasting, atol=1e-3)
    assert 20 < rejected < 400


def test_a_jump_is_the_plain_one(case):
    running, state, lasting, precision, c = case
    rng, accepted = np.random.default_rng(1), 0
    for window in rng.integers(len(RECORDS), size=60):
        p, q = np.sort(rng.choice(np.flatnonzero(c.window == window), 2, replace=False))
        reach, earlier = rng.integers(1, 7), state.departure.copy()
        arguments, random = (precision, c, p, q, reach), [next_uniform(state.streams)]
        expected = in_every_lane(plain_moves.jump, earlier, lasting, *arguments, random=random)
        running._jump(state, np.array([[p, q, reach]]))
        np.testing.assert_allclose(state.departure, expected, atol=1e-3)
        accepted += np.any(expected != earlier, axis=0).sum()
    np.testing.assert_allclose(state.residual[24:-24], expected - lasting, atol=1e-3)
    assert 30 < accepted < 900


def test_hours_drawn_together_follow_their_normal_conditional(case):
    running, state, _, precision, _ = case
    hours, before = np.r_[0:5, 20:31, 66:HOURS], state.residual[24:-24].astype(float)
    normals = np.zeros((len(hours) + len(hours) % 2, 16), "f4")
    noise.fill_normal(state.streams.copy(), normals)
    among = precision[np.ix_(hours, hours)]
    root = np.linalg.cholesky(among)
    band = [np.pad(root.diagonal(-k), (0, k)) for k in range(len(hours))]
    expected = state.departure.copy()
    expected[hours] += np.linalg.solve(root.T, normals[: len(hours)])
    expected[hours] -= np.linalg.solve(among, precision[hours] @ before)

    moves.draw_together(
        state, running.precision, hours, np.array(np.transpose(band), "f4", order="C")
    )
    np.testing.assert_allclose(state.departure, expected, atol=1e-3)
