"""Recorded extremes as conditions on an hourly series.

A window is cut into *pieces*, one for each hour that it touches. A piece's peak is that hour's
value plus a random excess, and the window's highest peak must round to the record. A minimum is
the maximum of the negated series. With no excess, this is the extreme of the hourly values.

With F_p the distribution function of piece p's excess, a record y with step δ has the likelihood

    L(x) = Π_p F_p(y + δ/2 − x_p) − Π_p F_p(y − δ/2 − x_p),

which takes the place of the smoothed maximum of Rischard, McKinnon and Pillai (2017, equation 17).
"""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple, Self

import numpy as np

from xtobias.numerics.common.arrays import Bools, Floats, Ints

# An excess is below z times its bound with probability 1 − (1 − z)⁴: nearly exponential, and cheap.
BOUND_PER_MEAN_EXCESS = 5.0
_NO_EXCESS = 1e-9
# A window needs an hour for its own extreme, and may lend two to the windows that it overlaps.
_FEWEST_HOURS = 3


@dataclass(frozen=True)
class Extremes:
    """Recorded maxima (`sign` 1) and minima (−1), with times in hours from a series' start."""

    start: Floats
    end: Floats
    value: Floats
    step: Floats
    sign: Floats

    def __len__(self) -> int:
        return len(self.value)

    def __add__(self, other: Self) -> Self:
        names = [field.name for field in fields(self)]
        return type(self)(*(np.append(getattr(self, k), getattr(other, k)) for k in names))

    def take(self, which: Bools | Ints) -> Self:
        """Return some of the extremes."""
        return type(self)(*(getattr(self, field.name)[which] for field in fields(self)))

    def since(self, origin: float) -> Self:
        """Count the times from a later hour."""
        return replace(self, start=self.start - origin, end=self.end - origin)

    def hours(self, continuous: bool) -> tuple[Ints, Ints]:
        """Return the first hour of each window, and the one after its last."""
        if continuous:  # an hour stands for the half hour on each side of it
            first, stop = np.floor(self.start + 0.5), np.ceil(self.end + 0.5)
        else:
            first, stop = np.floor(self.start + 1e-6) + 1, np.floor(self.end + 1e-6) + 1
        return first.astype(int), stop.astype(int)

    def held_hours(self, continuous: bool) -> tuple[Ints, Ints]:
        """Do the same for the whole hours that a window holds.

        A real thermometer also holds the temperature at its reset.
        """
        return self.hours(continuous)[0], self.hours(continuous=False)[1]


class Constraints(NamedTuple):
    """Extremes, laid out for compiled code, which works on departures from the prior mean."""

    # By window.
    first_piece: Ints
    step: Floats
    # By piece. Its peak is `base` + sign × departure + excess, and may not pass base + `room`.
    window: Ints
    hour: Ints
    sign: Floats
    base: Floats
    room: Floats
    excess_bound: Floats
    # By hour.
    first_at_hour: Ints
    pieces_by_hour: Ints
    lowest: Floats
    highest: Floats


def ranges(first: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """Join the ranges from `first` to `stop`. Return each member's range and the member."""
    lengths = stop - first
    owner = np.repeat(np.arange(len(first)), lengths)
    return owner, np.arange(lengths.sum()) + (first - np.cumsum(lengths) + lengths)[owner]


def constrain(extremes: Extremes, mean: Floats, excess: Floats | None) -> Constraints:
    """Lay out extremes whose windows lie within the series.

    `excess` is the mean amount by which a real thermometer passes each hour's value, and None for
    the extremes of the hourly values themselves.
    """
    first, stop = extremes.hours(continuous=excess is not None)
    window, hour = ranges(first, stop)
    sign, step = extremes.sign[window], extremes.step[window]
    base, bound = (
        (sign * mean[hour], np.full(len(hour), _NO_EXCESS))
        if excess is None
        else _between_hours(extremes, window, hour, mean, excess)
    )
    room = sign * extremes.value[window] + step / 2 - base

    lowest, highest = np.full(len(mean), -np.inf), np.full(len(mean), np.inf)
    np.minimum.at(highest, hour[sign > 0], room[sign > 0])
    np.maximum.at(lowest, hour[sign < 0], -room[sign < 0])
    # A day with next to no range had next to no wiggles.
    bound = np.minimum(bound, (highest - lowest)[hour] / 2).clip(_NO_EXCESS)
    return Constraints(
        first_piece=np.concatenate([[0], np.cumsum(stop - first)]),
        step=extremes.step.astype(np.float32),
        window=window,
        hour=hour,
        sign=sign.astype(np.float32),
        base=base.astype(np.float32),
        room=room.astype(np.float32),
        excess_bound=bound.astype(np.float32),
        first_at_hour=np.concatenate([[0], np.cumsum(np.bincount(hour, minlength=len(mean)))]),
        pieces_by_hour=np.argsort(hour, kind="stable"),
        lowest=lowest.astype(np.float32),
        highest=highest.astype(np.float32),
    )


def _between_hours(
    extremes: Extremes, window: Ints, hour: Ints, mean: Floats, excess: Floats
) -> tuple[Floats, Floats]:
    """Return each piece's base and the bound of its excess, for a real thermometer."""
    sign, start, end = extremes.sign[window], extremes.start[window], extremes.end[window]
    base, bound = sign * mean[hour], BOUND_PER_MEAN_EXCESS * excess[hour]
    grid = np.arange(len(mean))
    for reset, inward in ((start, 1), (end, -1)):
        edge = np.flatnonzero(np.abs(reset - hour) <= 0.5)
        at, towards = reset[edge], sign[edge]
        # The temperature at the reset belongs to the window, even when its hour does not.
        at_reset = towards * np.interp(at, grid, mean)
        hour_is_inside = inward * (hour[edge] - at) >= 0
        base[edge] = np.where(hour_is_inside, np.maximum(base[edge], at_reset), at_reset)
        # A short piece, or one that slopes away from the reset, has less chance to pass it.
        length = 0.5 + inward * (hour[edge] - at)
        fall = np.maximum(at_reset - towards * np.interp(at + inward, grid, mean), 0)
        bound[edge] *= np.sqrt(length) / (1 + fall / excess[hour[edge]])
    return base, bound


def unsatisfiable(constraints: Constraints) -> Bools:
    """Find the windows that contradict another, or that leave no hour free to hold the extreme."""
    c = constraints
    step, windows = c.step[c.window], len(c.step)
    limit = np.where(c.sign > 0, c.highest[c.hour], -c.lowest[c.hour])
    opposite = np.where(c.sign > 0, c.lowest[c.hour], -c.highest[c.hour])
    clashes = np.bincount(c.window, c.room - opposite < step / 4, windows)
    able = np.bincount(c.window, limit > c.room - step * 0.75, windows)
    return (clashes > 0) | (able < _FEWEST_HOURS)
