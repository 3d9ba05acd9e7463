import numpy as np
import pytest

from tests.samplers import plain_sweep
from tests.samplers.test_mcmc import extremes, markov_prior
from xtobias.numerics.samplers.constraints import constrain
from xtobias.numerics.samplers.mcmc import chains
from xtobias.numerics.samplers.simd import noise


@pytest.mark.parametrize("excess", [None, np.full(48, 0.2)])
def test_a_sweep_is_the_plain_one_in_every_lane(excess):
    prior, covariance = markov_prior(48)
    rows = [(0, 20, 13, 1), (20, 46, 12, 1), (5, 30, 7, -1), (30, 46, 7.5, -1)]
    c = constrain(extremes(rows, 0.5), prior.mean, excess)
    running = chains._Chains(prior, c, (), np.random.default_rng(0))
    for hour in range(1, 47):
        before, replay = running.state.astype(float), running.streams.copy()
        normals = np.empty((32, 16), np.float32)
        noise.fill_normal(replay, normals)
        a, _, _, d = replay
        uniforms = (((a + d) >> 9) + 0.5) / 2**23
        running.relaxations = iter([-0.9])
        running._sweep(np.array([[hour, hour + 1]]))
        for lane in range(16):
            expected = plain_sweep.sweep(
                *(before[:, lane], 0, np.linalg.inv(covariance), c, np.eye(48)[[hour]], -0.9),
                *(normals[:1, lane], uniforms[[lane]]),
            )
            np.testing.assert_allclose(running.state[:, lane], expected, atol=1e-4)
