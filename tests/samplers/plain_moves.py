"""The default sampler's moves for one chain, in dense NumPy: read this before `mcmc/moves.py`.

`x` is a series' departure from the prior mean, `centre` its lasting error, and `c` the constraints.
The random numbers are passed in, so that a test can give both versions the same ones.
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


def sweep(x, centre, precision, c, hours, relaxation, normals, uniforms):
    """Update each hour in turn. The proposal is reversible under the prior, which so drops out."""
    for hour, z, u in zip(hours, normals, uniforms, strict=True):
        variance = 1 / precision[hour, hour]
        mean = x[hour] - variance * precision[hour] @ (x - centre)
        new = x.copy()
        new[hour] = mean + relaxation * (x[hour] - mean)
        new[hour] += np.sqrt((1 - relaxation**2) * variance) * z
        if u < np.prod(likelihood(new, c) / likelihood(x, c)):
            x = new
    return x


def jump(x, centre, precision, c, first, second, reach, u):
    """Raise the hours around one piece and lower those around another, or the other way round."""
    hours, own = np.arange(len(x)), c.window == c.window[first]
    one, other = (np.maximum(1 - np.abs(hours - c.hour[p]) / reach, 0) for p in (first, second))
    direction = c.sign[first] * (one - other)

    gap, rate = c.room[own] - c.sign[own] * x[c.hour[own]], (one - other)[c.hour[own]]
    most, least = np.min(gap[rate > 0] / rate[rate > 0]), np.max(gap[rate < 0] / rate[rate < 0])
    new = x + (most + least) * direction

    def density(series):
        prior = np.exp(-(series - centre) @ precision @ (series - centre) / 2)
        return prior * np.prod(likelihood(series, c))

    return new if u < density(new) / density(x) else x
