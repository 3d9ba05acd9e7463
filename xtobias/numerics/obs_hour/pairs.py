"""The evidence of daily neighbours, whose own hours may be unknown.

For each state s' of a neighbour, the archive gives a regression of the Tx and Tn that are read at
any hour on that neighbour's days x around the date. For a season's days d, state s then has

    L(s, s') = −τ/2 min over β of [Σ_d w_d (y_d − x_d B(s, s') − β g_d)² + β² / v]
    M(s) = log Σ_s' p(s') exp L(s, s')

g is the neighbour's tendency, so β is the time that the weather takes to pass between the two,
whose variance v grows with their distance. w weighs a day against the best fit's variance, τ
tempers, and p(s') is what the neighbour's own record says.
"""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xtobias.numerics.common.arrays import Bools, Floats
from xtobias.numerics.common.running import running_mean
from xtobias.numerics.constants import obs_hour as constants
from xtobias.numerics.obs_hour.simulation import SEASONS, Weather, season_index, seasonal_weights
from xtobias.numerics.obs_hour.states import ENDS, FILING, HOURS, PURE, Filing

# The days of a neighbour on each side, and the most hours between its reading and the target's.
_REACH, _MOST_LAG = 2, 36
_LAGS = np.arange(-_MOST_LAG, _MOST_LAG + 1)
# A neighbour's states are thinned to every other hour, which loses little.
_THEIRS = np.flatnonzero(PURE & ((HOURS % 2 == 1) | (HOURS == 24)))


@dataclass(frozen=True)
class DailyNeighbours:
    """Their Tx and Tn, `midnight` and log p(state), each by (neighbour, day), and distances."""

    records: Floats
    midnight: Floats
    log_prior: Floats
    km: Floats


@dataclass(frozen=True)
class PairRegression:
    """Coefficients by season, early Tx, the neighbour's hour, lag, element and predictor."""

    coefficients: Floats

    @classmethod
    def learnt(cls, weather: Weather, rng: np.random.Generator) -> Self:
        """Regress one imagined site's readings on another's."""
        sites = weather.repeated(constants.IMAGINED_SITES)
        theirs, ours = (sites.read(sites.elsewhere(constants.PAIR_NOISE, rng)) for _ in range(2))
        ours = _anomalies(ours).reshape(len(ours), -1, 2)
        days = np.arange(_REACH + 1, theirs.shape[1] - _REACH - 1)
        weights = seasonal_weights(SEASONS, sites.season).astype(np.float32)
        fits = []
        for hour in range(24):
            y = ours[:, 24 * days[:, None] + hour + _LAGS].reshape(len(ours), len(days), -1)
            whole, y = np.isfinite(y).all(axis=-1), np.nan_to_num(y)
            for early in (0, 1):
                high, low = np.roll(theirs[:, :, hour, 0], -early, 1), theirs[:, :, hour, 1]
                x = _predictors(np.stack([high, low], axis=-1))[:, days]
                x = np.where(np.expand_dims(whole & np.isfinite(x).all(axis=-1), -1), x, 0)
                gram, moments = (np.tensordot(weights, x.mT @ z, 1).astype(float) for z in (x, y))
                ridge = 1e-3 * gram.trace(axis1=1, axis2=2)[:, None, None] / x.shape[-1] + 1e-6
                fits.append(np.linalg.solve(gram + ridge * np.eye(x.shape[-1]), moments))
        table = np.reshape(fits, (24, 2, len(SEASONS), -1, len(_LAGS), 2))
        return cls(np.ascontiguousarray(table.transpose(2, 1, 0, 4, 5, 3), np.float32))

    def scores(
        self,
        record: Floats,
        season: Floats,
        midnight: Floats,
        neighbours: DailyNeighbours,
        spans: list[slice],
    ) -> Floats:
        """Score some `spans` of a record shaped (day, 2) for each pure state, as (day, state).

        `midnight` is the hour of the archive's day at which each date starts on a record's clock.
        """
        x, y = _predictors(neighbours.records), _anomalies(record[None])
        shared = np.asarray(np.isfinite(x).all(axis=2) & np.isfinite(y).all(axis=2))
        x, y = np.nan_to_num(x), np.nan_to_num(y)
        total, table = np.zeros((len(record), len(ENDS))), cache(self._table)
        for span in spans:
            rows = np.flatnonzero(shared[:, span].sum(axis=1) >= constants.FEWEST_SHARED_DAYS)
            if rows.size:
                day, weight = (span.start + span.stop) // 2, shared[rows, span]
                now, ours = int(season_index(season[day])), midnight[day]
                clocks = neighbours.midnight[rows, day]
                tables = np.array([table(now, round(c), round(ours - c)) for c in clocks])
                prior, km = neighbours.log_prior[rows, day][:, _THEIRS], neighbours.km[rows]
                messages = _messages(x[rows, span], y[:, span], weight, tables, prior, km)
                # All pairs share the target's own noise, so they count for less than their number.
                count = weight.sum(axis=0).clip(1)[:, None]
                total[span] = messages.sum(axis=0) / count**constants.SHARED_NOISE_POWER
        return total

    def _table(self, season: int, midnight: int, later: int) -> Floats:
        """Return B as (element, s', target's end, predictor). The target's clock is `later`."""
        own = ENDS[_THEIRS, 1, None]
        lags = (np.arange(1, ENDS.max() + 1) + later - own).clip(-_MOST_LAG, _MOST_LAG)
        early = (FILING[_THEIRS, None] == Filing.TASMAX).astype(int)
        table = self.coefficients[season, early, (own + midnight) % 24, lags + _MOST_LAG]
        return np.ascontiguousarray(table.transpose(2, 0, 1, 3))


def _messages(
    x: Floats, y: Floats, shared: Bools, tables: Floats, log_prior: Floats, km: Floats
) -> Floats:
    """Share each M(s) among the days, by their fit under the likeliest s', as (pair, day, state).

    Every array has the pairs on its first axis, and the sums of squares are by (element, s', end).
    """
    around = x[..., 2 * _REACH - 2 : 2 * _REACH + 4].reshape(*shared.shape, 3, 2)
    root = np.sqrt(_weights(around, y, shared), dtype=np.float32)[..., None]
    x, y, tendency = x * root, y * root, (around[:, :, 0] - around[:, :, 2]) / 2 * root
    days = shared.sum(axis=1)[:, None]

    flat = tables.reshape(len(x), 2, -1, x.shape[2])
    gram, moments = (x.mT @ x)[:, None], (y.mT @ x)[:, :, None]
    squares = np.sum(y**2, axis=1)[..., None] + np.vecdot(flat @ gram - 2 * moments, flat)
    along = np.sum(y * tendency, axis=1)[..., None] - (flat @ (tendency.mT @ x)[..., None])[..., 0]
    variance = squares.min(axis=2) / days.astype(np.float32) + constants.LEAST_SCALE**2

    def by_state(sums: Floats) -> Floats:
        sums = (sums / variance[..., None]).reshape(tables.shape[:4])
        return sums[:, 0][..., ENDS[:, 0] - 1] + sums[:, 1][..., ENDS[:, 1] - 1]

    precision = np.sum(tendency**2 / variance[:, None], axis=(1, 2))
    precision += (constants.WEATHER_KM_A_DAY / (km + 1)) ** 2
    misfit = by_state(squares) - by_state(along) ** 2 / precision[:, None, None]
    joint = log_prior[..., None] - constants.PAIR_TEMPERING / 2 * misfit
    best, peak = joint.argmax(axis=1), joint.max(axis=1)
    message = peak + np.log(np.exp(joint - peak[:, None]).sum(axis=1))

    pair, element = np.ogrid[: len(x), :2]
    chosen = tables[pair[..., None], element[..., None], best[:, None], ENDS.T - 1]
    residuals = (y.mT[..., None] - x[:, None] @ chosen.mT) ** 2 / variance[..., None, None]
    by_day = -constants.PAIR_TEMPERING / 2 * residuals.sum(axis=1)
    return by_day + shared[..., None] * ((message - by_day.sum(axis=1)) / days)[:, None]


def _weights(around: Floats, y: Floats, shared: Bools) -> Floats:
    """Return w by (pair, day), from the neighbour's three days `around` each.

    Records agree less in unsettled weather, and a day like none of the three is likely a slip.
    """
    unsettled = np.mean(np.diff(around, axis=2) ** 2, axis=(2, 3))
    unlike = np.abs(y[:, :, None] - around).min(axis=2).max(axis=2)
    unsettled, unlike = (
        v / (v.mean(axis=1, where=shared)[:, None] + 0.01) for v in (unsettled, unlike)
    )
    return shared / (1 + unsettled) / (1 + (unlike / constants.SLIP_PER_USUAL) ** 4)


def _anomalies(values: Floats) -> Floats:
    """Take the running level from values shaped (record, day, ...)."""
    return (values - running_mean(values, constants.LEVEL_DAYS, axis=1)).astype(np.float32)


def _predictors(records: Floats) -> Floats:
    """Return x for records shaped (record, day, 2): five days, and the sizes of their changes."""
    both = _anomalies(np.dstack([records, np.abs(np.diff(records, axis=1, prepend=np.nan))]))
    both = np.pad(both, [(0, 0), (_REACH, _REACH), (0, 0)], constant_values=np.nan)
    runs = sliding_window_view(both, 2 * _REACH + 1, axis=1).swapaxes(2, 3)
    parts = (runs[..., :2], runs[..., 1:, 2:])
    return np.dstack([part.reshape(*records.shape[:2], -1) for part in parts])
