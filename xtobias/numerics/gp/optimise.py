"""Maximising the marginal likelihood."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.constants import fitting as constants
from xtobias.numerics.gp import kernels
from xtobias.numerics.gp.likelihood import Likelihood
from xtobias.numerics.gp.tables import separations


@dataclass(frozen=True)
class Optimum:
    """The end of a fit."""

    parameters: Floats
    log_likelihood: float
    converged: bool


def deviance_and_gradient(
    kernel: kernels.Kernel, likelihood: Likelihood, apart: kernels.Separation
) -> tuple[float, Floats]:
    """Return −2 log likelihood, and its derivative by each log parameter."""
    table, derivatives = kernels.evaluate(kernel, apart)
    deviance, by_cell = likelihood.deviance(table)
    return deviance, np.array([np.vdot(by_cell, derivative) for derivative in derivatives])


def maximise(
    kernel: kernels.Kernel, likelihood: Likelihood, points: Floats, heights: Floats
) -> Optimum:
    """Fit the kernel's parameters, starting from the values that it has."""
    apart = separations(points, heights, likelihood.lags)
    start = np.log(kernels.parameters(kernel))
    is_noise = np.array(["noise_sd" in name for name in kernels.parameter_units(kernel)])
    lower = np.where(is_noise, np.log(constants.LEAST_NOISE), start - 7)
    # With every bound finite, L-BFGS-B's first step is the whole gradient, and can overshoot.
    upper = np.where(is_noise, np.inf, start + 6)

    def penalty(logs: Floats) -> float:
        return float(np.sum((logs - start) ** 2)) / constants.LOG_PARAMETER_SD**2

    def objective(logs: Floats) -> tuple[float, Floats]:
        trial = kernels.with_parameters(kernel, np.exp(logs))
        deviance, gradient = deviance_and_gradient(trial, likelihood, apart)
        gradient += 2 * (logs - start) / constants.LOG_PARAMETER_SD**2
        return (deviance + penalty(logs)) / likelihood.reports, gradient / likelihood.reports

    best = minimize(
        objective,
        np.maximum(start, lower),
        jac=True,
        method="L-BFGS-B",
        bounds=np.column_stack([lower, upper]),
        options={"maxcor": 30, "ftol": 1e-6, "gtol": 1e-4, "maxfun": 300},
    )
    deviance = best.fun * likelihood.reports - penalty(best.x)
    return Optimum(np.exp(best.x), -deviance / 2, bool(best.success))
