"""Choosing the sampler, and checking its options."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import partial
from typing import Any

from xtobias.methods.jobs.options import JobOptions
from xtobias.numerics.samplers.problem import MetropolisSampler, Sampler
from xtobias.numerics.samplers.simd.lanes import LANES
from xtobias.numerics.samplers.stan.engine import Nuts, find_cmdstan
from xtobias.numerics.samplers.stan.sampler import StanSampler
from xtobias.numerics.samplers.stan.windows import SHARED_DAYS
from xtobias.stations.arguments import check_choice, check_count, check_range


def choose_sampler(options: JobOptions) -> Sampler:
    """Return the sampler that the options ask for, or raise if it could not run."""
    check_choice("sampler", options.sampler, ("exact", "stan"))
    given = dict(options.sampler_options or {})
    if options.sampler == "stan":
        return stan_sampler(given, extremes=str(options.extremes))
    for name, value in given.items():
        check_choice("A key of sampler_options", name, [f.name for f in fields(MetropolisSampler)])
        check_count(name, value)
    return MetropolisSampler(**given)


def _check_chains(name: str, value: Any) -> None:
    check_count(name, value)
    if LANES % value:
        allowed = ", ".join(str(count) for count in range(1, LANES + 1) if LANES % count == 0)
        raise ValueError(f"{name}={value!r} is not allowed. Use one of {allowed}.")


_CHECKS: dict[str, Callable[[str, Any], None]] = {
    "k": partial(check_range, low=1, high=1000),
    "epsilon": partial(check_range, low=0.001, high=5),
    "window_days": partial(check_count, minimum=SHARED_DAYS + 1, maximum=60),
    "thin": check_count,
    "chains": _check_chains,
    "warmup": partial(check_count, minimum=150),  # Stan's three stages of adaptation take 150
    "adapt_delta": partial(check_range, low=0.5, high=0.999),
    "max_treedepth": partial(check_count, maximum=20),
}


def stan_sampler(options: Mapping[str, Any], *, extremes: str) -> StanSampler:
    """Return the sampler for the user's `options`, or raise if it could not run."""
    for name, value in options.items():
        check_choice("A key of sampler_options", name, _CHECKS)
        _CHECKS[name](name, value)
    if extremes != "sampled":
        raise ValueError(
            f"sampler='stan' cannot honour extremes={extremes!r}: its model has no peaks between "
            "the hours. Use the default sampler, or pass extremes='sampled' to take the record as "
            "the extremes of hourly values."
        )
    find_cmdstan()
    own = dict(options)
    nuts = Nuts(**{f.name: own.pop(f.name) for f in fields(Nuts) if f.name in own})
    return StanSampler(nuts=nuts, **own)
