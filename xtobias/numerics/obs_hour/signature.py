"""The mark that a reading hour leaves on the record itself, learnt from the archive.

A morning reading counts a cold dawn twice, and an afternoon one a warm afternoon. The hour also
decides whether Tx or Tn shows a change of weather first. Each day is described by features φ,
whose mean over some weeks is taken as normal, with a mean μ_s for each state and one covariance Σ.
That is a synthetic likelihood (Wood 2010), and its share for a day is Fisher's linear discriminant:

    ℓ(s) = μ_sᵀ Σ⁻¹ (φ − μ_s / 2)

Σ is the spread between imagined sites, so a feature that depends on the site counts for little.
"""

from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np

from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.running import running_mean
from xtobias.numerics.constants import obs_hour as constants
from xtobias.numerics.obs_hour.simulation import SEASONS, Weather, season_index, seasonal_weights
from xtobias.numerics.obs_hour.states import FILING, HOURS, Filing

# A record with both extremes early looks like one with neither, so there are three kinds.
_KIND = np.select([FILING == Filing.TASMAX, FILING == Filing.SOME_TASMAX], [1, 2])
# Clocks are matched to the archive's in so many steps an hour.
_STEPS = 4

# Each feature is the product of two terms of `_terms`. A change has three: rise, fall and tie.
_ONE, _RANGE, _ALONE = 0, 1, range(14, 22)
_HIGH_IN, _HIGH_OUT, _LOW_IN, _LOW_OUT = (range(k, k + 3) for k in (2, 5, 8, 11))
_FIRST, _SECOND = np.transpose(
    [
        *product([_ONE], [*_HIGH_OUT, *_LOW_OUT, *_ALONE]),
        *product([_RANGE], [*_HIGH_IN, *_HIGH_OUT, *_LOW_IN, *_LOW_OUT]),
        *product(_HIGH_IN, [*_HIGH_OUT, *_LOW_OUT]),
        *product(_HIGH_OUT, [*_LOW_IN, *_LOW_OUT]),
        *product(_LOW_IN, _LOW_OUT),
        *((k, k) for k in (*_HIGH_OUT[:2], *_LOW_OUT[:2])),
    ]
)


@dataclass(frozen=True)
class Signature:
    """Σ⁻¹μ shaped (season, feature, class), and −μᵀΣ⁻¹μ/2. A class is a kind and an hour."""

    slopes: Floats
    intercepts: Floats

    @classmethod
    def learnt(cls, weather: Weather, rng: np.random.Generator) -> Self:
        """Read imagined sites at every hour, as observers who err a little and round."""
        sites = weather.repeated(constants.IMAGINED_SITES)
        records = sites.read(sites.elsewhere(constants.OWN_NOISE, rng)).swapaxes(1, 2)
        by_site = (len(records), 1, 1, 1)
        errors = rng.standard_normal((len(records), 1, *records.shape[2:]))
        step = rng.choice(constants.ROUNDING_STEPS, by_site)
        errors *= rng.exponential(constants.READING_ERROR, by_site)
        records = (np.round((records + errors) / step) * step).astype(np.float32)
        early = np.stack([np.roll(records[..., 0], -1, axis=-1), records[..., 1]], axis=-1)
        some = (rng.random(errors.shape[:3]) < constants.FLIP).cumsum(axis=-1) % 2 == 1
        kinds = (records, early, np.where(some[..., None], early, records))
        terms = _terms(np.concatenate(kinds, axis=1))

        counts = terms[_ONE].sum(axis=-1)
        runs = np.moveaxis(terms, 0, -2)
        means = (runs @ runs.mT)[..., _FIRST, _SECOND] / counts.clip(1)[..., None]
        few = terms[..., ::7, :]
        days = (few[_FIRST] * few[_SECOND] - means[:, ::7].transpose(2, 0, 1)[..., None]) * few[
            _ONE
        ]
        days = days.reshape(len(days), -1)
        within = (days @ days.T).astype(float) / max(few[_ONE].sum(), 1)
        least = constants.DAILY_SHARE * within + np.diag(0.01 * within.diagonal() + 1e-6)

        slopes, intercepts, lengths = [], [], counts.min(axis=1)
        for weights in seasonal_weights(SEASONS, sites.season) * lengths:
            weights /= weights.sum() + 1e-9
            centre = np.tensordot(weights, means, 1)
            spread = (means - centre) * np.sqrt(weights * lengths)[:, None, None]
            spread = spread.reshape(-1, len(least))
            slopes.append(np.linalg.solve(spread.T @ spread / len(centre) + least, centre.T))
            intercepts.append(-np.sum(centre.T * slopes[-1], axis=0) / 2)
        return cls(np.array(slopes), np.array(intercepts))

    def scores(self, records: Floats, season: Floats, midnight: Floats) -> Floats:
        """Score records shaped (record, day, 2) for each state, on the last axis. Gaps score zero.

        `midnight` is the hour of the archive's day at which each date starts on a record's clock.
        """
        terms = _terms(records.astype(np.float32))
        features = np.moveaxis(terms[_FIRST] * terms[_SECOND], 0, -1)
        scores = np.empty((*records.shape[:2], len(HOURS)), np.float32)
        keys = len(SEASONS) * np.round(_STEPS * midnight).astype(int) + season_index(season)
        for key in np.unique(keys).tolist():
            slopes, intercepts = self._by_state(*divmod(key, len(SEASONS)))
            scores[keys == key] = features[keys == key] @ slopes + intercepts
        return scores * terms[_ONE, ..., None]

    def _by_state(self, steps: int, season: int) -> tuple[Floats, Floats]:
        """Interpolate between the classes, for a clock that is so many steps behind the archive."""
        whole, part = divmod(steps, _STEPS)
        table = np.vstack([self.slopes[season], self.intercepts[season]])
        before, after = (table[:, 24 * _KIND + (whole + HOURS + k) % 24] for k in (0, 1))
        table = before + part / _STEPS * (after - before)
        table = (table - table.mean(axis=1, keepdims=True)).astype(np.float32)
        return table[:-1], table[-1]


def _terms(records: Floats) -> Floats:
    """Describe each day of records shaped (..., day, 2), as (term, ..., day). Gaps give zeros.

    Changes and ranges are divided by their usual size in those weeks, which is the site's own.
    """
    high, low = np.moveaxis(records, -1, 0)
    rises = np.diff([high, low], prepend=np.float32(np.nan))
    sizes = running_mean(
        np.array([np.abs(rises).mean(axis=0), high - low]), constants.SIZE_DAYS, -1
    )
    change, width = sizes.clip(constants.LEAST_SCALE).astype(np.float32)
    rises = np.arcsinh(rises / change).clip(-constants.LARGEST_CHANGE, constants.LARGEST_CHANGE)
    changes = [np.roll(rise, shift, axis=-1) for rise in rises for shift in (0, -1)]
    ranges = [(high - np.roll(low, shift, axis=-1)) / width for shift in (0, 1, -1)]

    terms = [np.ones_like(high), np.tanh(ranges[0] - 1)]
    for c in changes:
        terms += [np.maximum(c, 0), np.maximum(-c, 0), np.exp(-np.abs(c) / constants.TIES[0])]
    terms += [np.exp(-np.abs(c) / constants.TIES[1]) for c in changes[1::2]]
    terms += [np.exp(-np.abs(r) / narrow) for r in ranges for narrow in constants.NARROW_RANGES]
    return np.where(np.isfinite(sum(changes)), terms, 0)
