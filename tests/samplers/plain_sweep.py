"""The default sampler's moves for one chain, in dense NumPy: read this before `mcmc/moves.py`.

`x` is a series' departure from the prior mean. Nothing here is kept from one move to the next.
"""

import numpy as np


def likelihood(x, c):
    """Return the chance of each window's record: its highest peak is under the top of the band
    that rounds to the record, and not under the bottom."""
    chances = []
    for window, step in enumerate(c.step):
        pieces = c.window == window
        gap = c.room[pieces] - c.sign[pieces] * x[c.hour[pieces]]
        top, bottom = (
            np.prod(1 - np.clip(1 - g / c.excess_bound[pieces], 0, 1) ** 4)
            for g in (gap, gap - step)
        )
        chances.append(top - bottom)
    return np.array(chances)


def sweep(x, centre, precision, c, directions, relaxation, normals, uniforms):
    """Move along each direction in turn. The proposal is reversible under the prior."""
    for d, z, u in zip(directions, normals, uniforms, strict=True):
        variance = 1 / (d @ precision @ d)
        to_mean = -variance * d @ precision @ (x - centre)
        t = (1 - relaxation) * to_mean + np.sqrt((1 - relaxation**2) * variance) * z
        if u < np.prod(likelihood(x + t * d, c) / likelihood(x, c)):
            x = x + t * d
    return x
