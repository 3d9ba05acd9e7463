"""Cold fronts: finding them, and the jump process of section 4 and appendix A."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy import ndimage, optimize
from scipy.special import gammainc

from xtobias.numerics.common.arrays import Bools, Floats
from xtobias.numerics.spectral.axis import Axis
from xtobias.numerics.spectral.kriging import Kriging
from xtobias.numerics.spectral.means import smooth, temporal_mean
from xtobias.numerics.spectral.places import CentredPositions
from xtobias.numerics.spectral.screening import spread

# The paper's shape β of the drop, and its rate ν of recovery in an hour.
_SHAPE, _RECOVERY = 1.3, 0.6
_DROP_HOURS, _SETTLING_HOURS = 20 / 60, 1
# The limits of the search for a straight front, and how far a real one may stray from it.
_SLOWEST_KM_PER_HOUR, _LONGEST_DELAY_HOURS, _STRAY_HOURS = 10, 9, 2
# A proposed front drops this far at half the stations, both in °C and against ordinary changes.
_LEAST_DEGREES, _LEAST_DEVIATIONS = 2.0, 4
# How far a site's shape may lie beyond the stations', and how long its jump takes to vanish.
_MARGINS, _FADING_HOURS = (12, 1, 2), 24
LEAST_STATIONS = 3


@dataclass(frozen=True)
class AirMasses:
    """The temperature ahead of a front and behind it, and the temporal mean that blends them."""

    hours: Floats
    warm: Floats
    cold: Floats
    mean: Floats

    def level(self, shape: Floats, when: slice) -> Floats:
        """Return the temperature at sites whose `shape` is (time, log size, log steepness).

        This is the temporal mean plus equation 14, except that the recovery sets out from the warm
        air's temperature. A fast front is in the temporal mean too, and would be counted twice.
        With Δ the time since the jump at τ, D its size and λ its steepness, the level is warm(t)
        before it, and then, shaped (site, time)::

            cold(t) + (warm(τ) - D - cold(t)) exp(-νΔ) + D (1 - gammainc(β, λΔ))
        """
        time, size, steepness = shape[0, :, None], *np.exp(shape[1:, :, None])
        since = (self.hours[when] - time).clip(0)
        cold = self.cold[when]
        excess = np.interp(time, self.hours, self.warm) - size - cold
        to_come = size * (1 - gammainc(_SHAPE, steepness * since))
        behind = cold + excess * np.exp(-_RECOVERY * since) + to_come
        return np.where(since > 0, behind, self.warm[when])


@dataclass(frozen=True)
class Front:
    """A front, with its `shape` at each of the `stations` that saw it, and NaN at the others."""

    air: AirMasses
    stations: CentredPositions
    shape: Floats

    def jump(self, shape: Floats) -> Floats:
        """Return the jump process at sites with the given `shape`."""
        # The stations alone set the period, so that no site's jump depends on the other sites.
        hours, (low, high) = self.air.hours, self._limits
        when = slice(*np.searchsorted(hours, [low[0, 0], high[0, 0] + _FADING_HOURS]))
        jump = np.zeros((shape.shape[1], len(hours)))
        jump[:, when] = self.air.level(shape, when) - self.air.mean[when]
        return jump

    def at_stations(self) -> Floats:
        """Return the jump process at the stations."""
        where = self.stations.points, self.stations.plane
        guess = np.hstack([field.predict(*where) for field in self._fields]).T
        return self.jump(np.where(np.isnan(self.shape), guess, self.shape))

    def draw(self, rng: np.random.Generator, targets: CentredPositions, noise: Floats) -> Floats:
        """Draw the shape at `targets`, given standard normal `noise` of the same size."""
        shape = np.stack(
            [
                field.draw(rng, targets.points, targets.plane, row[:, None])[:, 0]
                for field, row in zip(self._fields, noise, strict=True)
            ]
        )
        return shape.clip(*self._limits)

    @cached_property
    def _limits(self) -> tuple[Floats, Floats]:
        """Bounds on a shape. The tails of a t distribution would give a drop of any size at all."""
        low, high = np.nanmin(self.shape, axis=1), np.nanmax(self.shape, axis=1)
        return (low - _MARGINS)[:, None], (high + _MARGINS)[:, None]

    @cached_property
    def _fields(self) -> list[Kriging]:
        seen = np.isfinite(self.shape[0])
        stations = self.stations[seen]
        return [Kriging(stations.points, stations.plane, row[seen, None]) for row in self.shape]


class FrontFinder:
    """Finds each day's most front-like event in `filled` departures from the site means."""

    def __init__(
        self, filled: Floats, present: Bools, stations: CentredPositions, axis: Axis
    ) -> None:
        self.filled, self.present, self.stations, self.axis = filled, present, stations, axis
        self.span = axis.steps(_DROP_HOURS)
        seen = np.where(present, filled, np.nan)
        drops = seen - np.roll(seen, -self.span, axis=1)
        if len(axis.days) > 3:  # every evening cools, and that is no front
            hour = ((axis.start + axis.hours) % 24).astype(int)
            known = np.isfinite(drops)
            usual = np.bincount(hour, np.nansum(drops, axis=0))
            drops -= (usual / np.bincount(hour, known.sum(axis=0)).clip(1))[hour]
        self.drops = drops
        self.strength, self.delays = self._sweep()

    def drop(self, day: int) -> float:
        """Return the median over the stations of the day's sharpest travelling drop."""
        sizes = self._onsets(day)[1]
        seen = np.isfinite(sizes)
        return float(np.median(sizes[seen])) if seen.sum() >= LEAST_STATIONS else np.nan

    def candidates(self) -> Bools:
        """Return whether each day seems to hold the middle of a front."""
        least = max(_LEAST_DEGREES, _LEAST_DEVIATIONS * spread(self.drops))
        strongest = self.strength == ndimage.maximum_filter1d(self.strength, 25)
        days = range(len(self.axis.days))
        return np.array([strongest[self._peak(day)] and self.drop(day) >= least for day in days])

    def fit(self, day: int) -> Front:
        """Fit the jump process to the day's event."""
        axis = self.axis
        onsets, sizes = self._onsets(day)
        steps = np.arange(axis.size)
        warm = self._average(steps <= (onsets[:, None] - self.span // 4).clip(0))
        cold = self._average(steps > onsets[:, None] + axis.steps(_SETTLING_HOURS))
        air = AirMasses(axis.hours, warm, cold, temporal_mean(self.filled, axis))
        noise = max(spread(np.diff(self.filled)[self.present[:, 1:]]), 0.01)
        shape = np.full((3, len(onsets)), np.nan)
        for row in np.flatnonzero(np.isfinite(sizes)):
            shape[:, row] = self._fit_station(air, self.filled[row], onsets[row], sizes[row], noise)
        return Front(air, self.stations, shape)

    def _sweep(self) -> tuple[Floats, Floats]:
        """Try straight fronts of every speed and direction, passing the centre in every hour.

        Returns the best mean drop for each hour, and the hours by which each station follows.
        """
        axis, plane = self.axis, self.stations.plane
        hourly = np.zeros((len(plane), int(axis.hours[-1]) + 1))
        np.fmax.at(hourly.T, axis.hours.astype(int), self.drops.T)
        hourly = np.maximum(hourly, 0.7 * ndimage.maximum_filter1d(hourly, 3))
        radius = max(np.linalg.norm(plane, axis=1).max(), 1e-3)
        reach = int(min(radius / _SLOWEST_KM_PER_HOUR, _LONGEST_DELAY_HOURS))
        slowness = np.array(list(product(range(-reach, reach + 1), repeat=2))) / radius
        delays = slowness @ plane.T
        padded = np.pad(hourly, ((0, 0), (2 * reach, 2 * reach)))
        shifted = np.lib.stride_tricks.sliding_window_view(padded, hourly.shape[1], axis=1)
        rows = np.arange(len(plane))
        stacks = np.stack(
            [shifted[rows, 2 * reach + delay].mean(axis=0) for delay in delays.round().astype(int)]
        )
        return stacks.max(axis=0), delays[stacks.argmax(axis=0)]

    def _peak(self, day: int) -> int:
        first, last = (max(int(self.axis.days[day] + hours), 0) for hours in (0, 24))
        return first + int(self.strength[first : max(last, first + 1)].argmax())

    def _onsets(self, day: int) -> tuple[np.ndarray, Floats]:
        """Return the step before each station's steepest fall, and its drop, or NaN if unseen."""
        axis, peak = self.axis, self._peak(day)
        expected = np.round((peak + 0.5 + self.delays[peak]) / axis.step).astype(int)
        onsets, sizes = expected.clip(0, axis.count - 1), np.full(len(expected), np.nan)
        reach = axis.steps(3 * _STRAY_HOURS)
        for row, centre in enumerate(onsets):
            steps = np.arange(max(centre - reach, 0), min(centre + reach, axis.count - self.span))
            stray = (steps - centre) * axis.step / _STRAY_HOURS
            drops = self.drops[row, steps]
            if np.isfinite(drops[np.abs(stray) <= 0.5]).mean() > 0.5:
                best = steps[np.nanargmax(drops * np.exp(-(stray**2) / 2))]
                falls = np.diff(self.filled[row, best : best + self.span + 1])
                onsets[row], sizes[row] = best + falls.argmin(), self.drops[row, best]
        return onsets, sizes

    def _average(self, members: Bools) -> Floats:
        """Return the smoothed mean of the member stations, held level while there are none."""
        counts = members.sum(axis=0)
        some, hours = counts > 0, self.axis.hours
        mean = (self.filled * members).sum(axis=0)[some] / counts[some]
        return smooth(np.interp(hours, hours[some], mean), self.axis)

    def _fit_station(
        self, air: AirMasses, series: Floats, onset: int, drop: float, noise: float
    ) -> Floats:
        """Match the first differences around the drop. Weak priors settle what long steps hide."""
        step, span = self.axis.step, self.span
        when = slice(max(onset - span - 1, 0), min(onset + span + 3, self.axis.count))
        guess = np.array([onset * step, np.log(max(drop, noise)), np.log(4 / (span * step))])
        width = np.array([span * step, 1, 1])

        def errors(move: Floats) -> Floats:
            level = air.level((guess + width * move)[:, None], when)[0]
            return np.r_[np.diff(level - series[when]) / noise, move]

        # The misfit has a kink at every step, so start on both sides of the nearest.
        starts = [np.array([shift / span, 0, 0]) for shift in (-1.5, -0.5, 0.5)]
        fits = [optimize.least_squares(errors, start, bounds=(-4, 4)) for start in starts]
        return guess + width * min(fits, key=lambda fit: fit.cost).x
