"""Building blocks for ``hourly.tobias.fit(kernel=...)``.

Examples
--------
>>> from xtobias.kernels import Matern, Noise, StationMean
>>> weather = 9.0 * Matern("time", scale=6) * Matern("space", scale=200)
>>> kernel = weather + StationMean() + Noise()
"""

from xtobias.numerics.gp.kernels import (
    Kernel,
    Matern,
    Noise,
    Periodic,
    RationalQuadratic,
    SquaredExponential,
    StationMean,
)

__all__ = [
    "Kernel",
    "Matern",
    "Noise",
    "Periodic",
    "RationalQuadratic",
    "SquaredExponential",
    "StationMean",
]
