"""The kernels that have names: ours, and equations 6, 24 and 25 of Rischard et al. (2017)."""

from xtobias.numerics.gp.kernels import (
    Kernel,
    Matern,
    Noise,
    Periodic,
    RationalQuadratic,
    SquaredExponential,
    StationMean,
)


def _within(km: float) -> Kernel:
    return SquaredExponential("space", scale=km)


_WEATHER = 3.0**2 * SquaredExponential("time", scale=3) * _within(150)
_DAILY_CYCLE = 2.0**2 * Periodic() * _within(500)
_SHORT = 0.5**2 * RationalQuadratic("time", scale=1) * _within(30)
_MEDIUM = 1.0**2 * RationalQuadratic("time", scale=3) * _within(100)
_LONG = 4.0**2 * RationalQuadratic("time", scale=12) * _within(400)
_STATION = StationMean() + Noise()

PAPER_KERNELS = {
    "sese": _WEATHER + _STATION,
    "sese24": _WEATHER + _DAILY_CYCLE + _STATION,
    "sumprod": _SHORT + _MEDIUM + _LONG + _DAILY_CYCLE + _STATION,
}

# For departures from each station's running daily cycle: a site's own gusts, passing clouds and
# showers, and the large-scale weather.
_DEFAULT = (
    0.5**2 * Matern("time", scale=2, nu=0.5) * Matern("space", scale=15)
    + 1.0**2 * Matern("time", scale=5) * Matern("space", scale=100)
    + 3.0**2 * Matern("time", scale=20) * Matern("space", scale=600)
    + Noise(sd=0.2)
)
PRESETS = {"default": _DEFAULT, **PAPER_KERNELS}
