"""Stationary space-time kernels, with derivatives by the logarithms of their parameters."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import KW_ONLY, asdict, dataclass, replace
from typing import Any, ClassVar, Literal

import numpy as np

from xtobias.numerics.common.arrays import Bools, Floats

Axis = Literal["time", "space", "height"]
_WithGradient = tuple[Any, list[Any]]
_UNITS = {"time": "h", "space": "km", "height": "m"}


@dataclass(frozen=True)
class Separation:
    """How far apart two reports are, as arrays that broadcast together."""

    time: Floats
    space: Floats
    height: Floats
    same_station: Bools
    same_report: Bools


class Kernel:
    """A covariance between temperatures.

    Kernels combine with ``+`` and ``*``. Multiplying by a number gives a variance in °C², which is
    fitted too. The values that you give are where the fit starts, and the centre of a weak prior.
    """

    # The fields that are fitted.
    _fitted: ClassVar[tuple[str, ...]] = ()

    def __add__(self, other: Kernel) -> Kernel:
        return Sum(self, other) if isinstance(other, Kernel) else NotImplemented

    def __mul__(self, other: Kernel | float) -> Kernel:
        return Product(self, other) if isinstance(other, Kernel) else self.__rmul__(other)

    def __rmul__(self, variance: float) -> Kernel:
        if not variance > 0:
            raise ValueError(f"A kernel's variance must be positive, not {variance}.")
        return Product(Amplitude(float(variance) ** 0.5), self)

    def __post_init__(self) -> None:
        for field, value in vars(self).items():
            if field == "over" and value not in _UNITS:
                raise ValueError(f"over={value!r} is unknown. Use 'time', 'space' or 'height'.")
            if not isinstance(value, Kernel) and field != "over" and not 0 < value < np.inf:
                raise ValueError(f"{field}={value!r} is impossible. Use a positive number.")

    def _evaluate(self, apart: Separation) -> _WithGradient:
        raise NotImplementedError

    def _describe(self, field: str) -> tuple[str, str]:
        """Return the name and units of a fitted field."""
        raise NotImplementedError


@dataclass(frozen=True)
class _Pair(Kernel):
    left: Kernel
    right: Kernel


class Sum(_Pair):
    """Two independent processes, added."""

    def _evaluate(self, apart: Separation) -> _WithGradient:
        (a, da), (b, db) = self.left._evaluate(apart), self.right._evaluate(apart)
        return a + b, da + db


class Product(_Pair):
    """The product of two kernels."""

    def _evaluate(self, apart: Separation) -> _WithGradient:
        (a, da), (b, db) = self.left._evaluate(apart), self.right._evaluate(apart)
        return a * b, [d * b for d in da] + [a * d for d in db]


@dataclass(frozen=True)
class Amplitude(Kernel):
    """A constant variance, given by its standard deviation."""

    sd: float
    _fitted = ("sd",)

    def _evaluate(self, apart: Separation) -> _WithGradient:
        variance = np.array(self.sd**2)
        return variance, [2 * variance]

    def _describe(self, field: str) -> tuple[str, str]:
        return "sd", "degC"


@dataclass(frozen=True)
class _Decay(Kernel):
    over: Axis
    _: KW_ONLY
    scale: float
    _fitted: ClassVar[tuple[str, ...]] = ("scale",)

    def _scaled(self, apart: Separation) -> Floats:
        return getattr(apart, self.over) / self.scale

    def _describe(self, field: str) -> tuple[str, str]:
        return f"{self.over}_{field}", _UNITS[self.over] if field == "scale" else "1"


@dataclass(frozen=True)
class SquaredExponential(_Decay):
    """The very smooth correlation exp(-r² / 2), where r is the separation divided by `scale`.

    Parameters
    ----------
    over : {"time", "space", "height"}
        The separation: in hours, in kilometres, or in metres of elevation.
    scale : float
        The length scale, in the same units.
    """

    def _evaluate(self, apart: Separation) -> _WithGradient:
        squared = self._scaled(apart) ** 2
        value = np.exp(-np.minimum(squared, 200) / 2)  # short of denormals, which slow BLAS
        return value, [value * squared]


@dataclass(frozen=True, kw_only=True)
class RationalQuadratic(_Decay):
    """The correlation (1 + r² / 2α)^-α, a mixture of squared exponentials of many scales.

    Parameters
    ----------
    over : {"time", "space", "height"}
        The separation: in hours, in kilometres, or in metres of elevation.
    scale : float
        The length scale, in the same units, which divides the separation to give r.
    alpha : float
        The smaller it is, the longer the tail.
    """

    alpha: float = 1.0
    _fitted = ("scale", "alpha")

    def _evaluate(self, apart: Separation) -> _WithGradient:
        squared = self._scaled(apart) ** 2
        base = 1 + squared / (2 * self.alpha)
        exponent = np.minimum(self.alpha * np.log(base), 100)
        value = np.exp(-exponent)
        return value, [value * squared / base, value * (squared / (2 * base) - exponent)]


@dataclass(frozen=True, kw_only=True)
class Matern(_Decay):
    """The Matérn correlation, whose roughness is chosen.

    Parameters
    ----------
    over : {"time", "space", "height"}
        The separation: in hours, in kilometres, or in metres of elevation.
    scale : float
        The length scale, in the same units.
    nu : {0.5, 1.5, 2.5}
        The smoothness, which is not fitted. 0.5 gives the exponential correlation.
    """

    nu: float = 1.5

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.nu not in (0.5, 1.5, 2.5):
            raise ValueError(f"nu={self.nu!r} is not available. Use 0.5, 1.5 or 2.5.")

    def _evaluate(self, apart: Separation) -> _WithGradient:
        r = np.minimum(np.sqrt(2 * self.nu) * self._scaled(apart), 100)
        decay = np.exp(-r)
        if self.nu == 0.5:
            return decay, [r * decay]
        if self.nu == 1.5:
            return (1 + r) * decay, [r**2 * decay]
        return (1 + r + r**2 / 3) * decay, [r**2 * (1 + r) / 3 * decay]


@dataclass(frozen=True, kw_only=True)
class Periodic(Kernel):
    """The correlation exp(-2 sin²(π lag / period) / scale²), for the daily cycle.

    Parameters
    ----------
    scale : float
        The smaller it is, the more detail the cycle has.
    period : float
        In hours. It is not fitted.
    """

    scale: float = 1.0
    period: float = 24.0
    _fitted = ("scale",)

    def _evaluate(self, apart: Separation) -> _WithGradient:
        exponent = 2 * (np.sin(np.pi * apart.time / self.period) / self.scale) ** 2
        value = np.exp(-np.minimum(exponent, 100))
        return value, [2 * exponent * value]

    def _describe(self, field: str) -> tuple[str, str]:
        return "periodic_scale", "1"


@dataclass(frozen=True, kw_only=True)
class StationMean(Kernel):
    """A level of each station's own, so that a warm site or a miscalibration does no harm.

    Parameters
    ----------
    sd : float
        The level's prior standard deviation in °C. It is vague on purpose, and is not fitted.
    """

    sd: float = 10.0

    def _evaluate(self, apart: Separation) -> _WithGradient:
        return self.sd**2 * apart.same_station.astype(float), []


@dataclass(frozen=True, kw_only=True)
class Noise(Kernel):
    """An independent error in each report.

    Parameters
    ----------
    sd : float
        Its standard deviation in °C.
    """

    sd: float = 0.4
    _fitted = ("sd",)

    def _evaluate(self, apart: Separation) -> _WithGradient:
        value = self.sd**2 * apart.same_report.astype(float)
        return value, [2 * value]

    def _describe(self, field: str) -> tuple[str, str]:
        return "noise_sd", "degC"


def evaluate(kernel: Kernel, apart: Separation) -> _WithGradient:
    """Return covariances, and their derivative by each log parameter, all of one shape."""
    value, gradient = kernel._evaluate(apart)
    shape = np.broadcast_shapes(*(np.shape(axis) for axis in vars(apart).values()))
    return np.broadcast_to(value, shape), [np.broadcast_to(d, shape) for d in gradient]


def terms(kernel: Kernel) -> list[Kernel]:
    """Return the kernels that are added to make this one."""
    return terms(kernel.left) + terms(kernel.right) if isinstance(kernel, Sum) else [kernel]


def _leaves(kernel: Kernel) -> list[Kernel]:
    return _leaves(kernel.left) + _leaves(kernel.right) if isinstance(kernel, _Pair) else [kernel]


def parameters(kernel: Kernel) -> Floats:
    """Return the values of the fitted parameters."""
    return np.array([getattr(leaf, field) for leaf in _leaves(kernel) for field in leaf._fitted])


def parameter_units(kernel: Kernel) -> dict[str, str]:
    """Name each fitted parameter after its term, as in "time_scale_2", and give its units."""
    units: dict[str, str] = {}
    for number, term in enumerate(terms(kernel), start=1):
        for leaf in _leaves(term):
            for field in leaf._fitted:
                name, unit = leaf._describe(field)
                name += "" if isinstance(term, Noise) else f"_{number}"
                while name in units:
                    name += "b"
                units[name] = unit
    return units


def with_parameters(kernel: Kernel, values: Floats | Iterator[float]) -> Kernel:
    """Return the kernel with new values of its fitted parameters."""
    values = iter(values)
    if isinstance(kernel, _Pair):
        return type(kernel)(*(with_parameters(k, values) for k in (kernel.left, kernel.right)))
    return replace(kernel, **{field: float(next(values)) for field in kernel._fitted})  # type: ignore[type-var]


_KINDS = (Sum, Product, Amplitude, SquaredExponential, RationalQuadratic, Matern, Periodic)
_BY_NAME: dict[Any, Any] = {kind.__name__: kind for kind in (*_KINDS, StationMean, Noise)}


def to_dict(kernel: Kernel) -> dict[str, Any]:
    """Describe a kernel in values that JSON can hold. Stored models depend on this form."""
    if isinstance(kernel, _Pair):
        fields = {"left": to_dict(kernel.left), "right": to_dict(kernel.right)}
    else:
        fields = asdict(kernel)  # type: ignore[call-overload]
    return {"kind": type(kernel).__name__, **fields}


def from_dict(description: dict[str, Any]) -> Kernel:
    """Rebuild the kernel that `to_dict` described."""
    fields = {k: from_dict(v) if isinstance(v, dict) else v for k, v in description.items()}
    return _BY_NAME[fields.pop("kind")](**fields)
