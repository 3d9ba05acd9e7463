"""What every sampler is given, and what it returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.gp.banded import BandedGaussian
from xtobias.numerics.samplers.constraints import Constraints, Extremes
from xtobias.numerics.samplers.mcmc import chains


@dataclass(frozen=True)
class Problem:
    """A prior over whole UTC days from `first_day`, and the extremes that its draws must have.

    `excess` is None when the extremes are those of the hourly values. `amounts`, shaped (round,
    mode, lane), says how much of each of the prior's modes each draw has; if absent, they are
    drawn as standard normal.
    """

    prior: BandedGaussian
    extremes: Extremes
    constraints: Constraints
    excess: Floats | None
    first_day: int
    fixed: Sequence[chains.Fixed] = ()
    amounts: Floats | None = None


class Sampler(Protocol):
    """A way to draw from a `Problem`."""

    # Whether it honours `Problem.fixed`, and whether it counts divergent transitions.
    takes_fixed: ClassVar[bool]
    diverges: ClassVar[bool]

    def draw(
        self, problem: Problem, rounds: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats | None]:
        """Return float32 draws shaped (round, hour, lane), and any divergences by day."""


@dataclass(frozen=True)
class MetropolisSampler:
    """The compiled sampler, with `sweeps` passes between two draws, and more on slow days."""

    sweeps: int = 4
    takes_fixed: ClassVar[bool] = True
    diverges: ClassVar[bool] = False

    def draw(self, problem: Problem, rounds: int, rng: np.random.Generator) -> tuple[Floats, None]:
        """Return float32 draws shaped (round, hour, lane)."""
        prior, constraints, fixed = problem.prior, problem.constraints, problem.fixed
        options = {"rounds": rounds, "sweeps": self.sweeps}
        draws = chains.sample(
            prior, constraints, rng=rng, fixed=fixed, amounts=problem.amounts, **options
        )
        return draws, None
