"""The options that reach every task. Arguments that hold data stay with the `Job`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from xtobias.stations.arguments import check_choice, check_count, check_flag, check_range


@dataclass(frozen=True)
class JobOptions:
    """The arguments of `TobiasAccessor.correct` that have these names, checked."""

    neighbours: int
    use_own_hourly: bool
    quality_control: bool
    extremes: str | None = None
    draws: int = 1
    seed: int = 0
    step: float | None = None
    # A call that draws nothing has none.
    sampler: str | None = None
    sampler_options: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        check_count("neighbours", self.neighbours, maximum=24)
        check_flag("use_own_hourly", self.use_own_hourly)
        check_flag("quality_control", self.quality_control)
        check_count("draws", self.draws)
        check_count("seed", self.seed, minimum=0, maximum=2**63 - 1)
        if self.extremes:
            check_choice("extremes", self.extremes, ("continuous", "sampled"))
        if self.step is not None:
            check_range("step", self.step, 0.001, 5)

    @property
    def continuous(self) -> bool:
        """Whether the record is a real thermometer's, which sees the peaks between the hours."""
        return self.extremes == "continuous"

    def of_neighbours(self) -> dict[str, Any]:
        """Return those that choose and check the neighbours, for a result's attributes."""
        return {k: getattr(self, k) for k in ("neighbours", "use_own_hourly", "quality_control")}

    def of_sampler(self) -> dict[str, Any]:
        """Return those that govern the draws, for a result's attributes."""
        return {k: getattr(self, k) for k in ("draws", "seed", "sampler", "sampler_options")}
