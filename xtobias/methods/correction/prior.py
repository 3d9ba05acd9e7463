"""The prior of a site's hours: its neighbours' opinion and the archive's, pooled day by day."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xtobias.methods.correction.daily_neighbours import daily_composites
from xtobias.methods.correction.traits import is_served, site_basis
from xtobias.methods.jobs.station_year import StationYear
from xtobias.numerics.archive.modes import archive_modes
from xtobias.numerics.archive.pool import Pool, pool_of
from xtobias.numerics.archive.prior import analogue_prior
from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.common.fields import random_fields
from xtobias.numerics.common.running import daily_cycle
from xtobias.numerics.common.seeds import generator
from xtobias.numerics.constants import archive as constants
from xtobias.numerics.constants import site as site_constants
from xtobias.numerics.gp.banded import BandedGaussian, Pairs
from xtobias.numerics.gp.errors import by_pair, mean_excess
from xtobias.numerics.gp.kriging import PAIR_LAGS
from xtobias.numerics.gp.prediction import WITHIN_A_CELL
from xtobias.numerics.samplers.constraints import Extremes
from xtobias.numerics.site import regression
from xtobias.numerics.site.basis import TRAITS


@dataclass(frozen=True)
class Prior:
    """The distribution of some days' hours, and how much of its modes each draw has.

    `amounts` are shaped (draw, mode). `excess` is a real thermometer's, by hour. `strange` marks
    the days that lean on an archive which lacks their season or their climate.
    """

    gaussian: BandedGaussian
    amounts: Floats
    excess: Floats
    strange: Bools


class _Opinion(NamedTuple):
    """One source's view of the days that are drawn. `modes` are shaped (mode, hour)."""

    pairs: Pairs
    fast_sd: Floats
    modes: Floats
    amounts: Floats


def prior_of(
    station: StationYear, readings: Extremes, known: range, days: range, draws: int
) -> Prior:
    """Learn from the `readings` of the `known` days, and describe the `days` within them."""
    own = np.arange(days.start, days.stop) - known.start
    mean, unexplained, opinions = np.zeros(24 * len(days)), np.ones(len(days)), []
    if has_neighbours := station.prediction(known).covered.any():
        mean, unexplained, opinions = _neighbours(station, readings, known, own, draws)
    weight = np.interp(unexplained, constants.UNEXPLAINED, constants.ARCHIVE_WEIGHT)
    # The days beyond the ends of a record are not worth an archive.
    inner = (24 * own > readings.start.min() + 48) & (24 * own < readings.end.max() - 72)
    pool = None
    if np.any(weight[inner] > 0) or not has_neighbours:
        pool = pool_of(station.archive, station.target.lon[0], station.calendar.year_length)
    if pool is None or len(pool.start) < constants.FEWEST_ANALOGUES:
        if not has_neighbours:
            mean, unexplained, opinions = _neighbours(station, readings, known, own, draws)
        lacking = (unexplained > constants.UNEXPLAINED[-2]) & (pool is not None)
        return _without_archive(station, days, mean, opinions[0], lacking, draws)

    archive, strangeness = _archive(station, pool, readings, known, own, weight, mean, draws)
    kept = np.interp(unexplained, constants.UNEXPLAINED, constants.NEIGHBOUR_WEIGHT)
    opinions = [_weighted(opinion, kept) for opinion in opinions if kept.any()]
    gaussian = BandedGaussian.pooled(
        mean, [*(opinion.pairs for opinion in opinions), archive.pairs]
    )

    share = np.repeat(weight / (weight + kept), 24).astype(np.float32)
    size = share * np.repeat(_lasting_size(pool, strangeness), 24)
    modes = archive_modes(gaussian.mean, archive.modes[0], station.season(days), size)
    fast_sd, amounts = (
        share * archive.fast_sd,
        _lasting_amounts(station, "archive", draws, len(modes)),
    )
    for opinion in opinions:
        fast_sd = fast_sd + (1 - share) * opinion.fast_sd
        modes = np.vstack([opinion.modes * (1 - share), modes])
        amounts = np.hstack([opinion.amounts, amounts])
    excess = mean_excess(fast_sd, station.sun(days))
    return Prior(
        replace(gaussian, modes=modes.T), amounts, excess, (strangeness > 1) & (weight > kept)
    )


def _neighbours(
    station: StationYear, readings: Extremes, known: range, own: Ints, draws: int
) -> tuple[Floats, Floats, list[_Opinion]]:
    """Return the kriged mean at the site, the share of each day that it misses, and its errors."""
    prediction, basis = station.prediction(known), site_basis(station, known)
    served = is_served(readings, prediction)
    site = regression.learn(
        prediction,
        basis,
        readings.take(served) if served.any() else readings,
        station.trait_evidence,
        adapt=station.adapt,
        continuous=station.options.continuous,
    )
    hours, seed = slice(24 * own[0], 24 * own[-1] + 24), station.options.seed
    yearly = generator(seed, station.label, "coefficients", known.start)
    amounts = yearly.standard_normal((draws, len(site.yearly))) @ site.yearly.T
    amounts += (
        generator(seed, station.label, "traits").standard_normal((draws, TRAITS)) @ site.lasting.T
    )
    modes, unexplained = basis.functions[:, hours], prediction.unexplained[own]
    if station.adapt:
        shapes = site.shapes[:, hours]
        modes = np.vstack([modes, shapes])
        amounts = np.hstack([amounts, _lasting_amounts(station, "shape", draws, len(shapes))])
        odds = site.variance_ratio * unexplained / np.maximum(1 - unexplained, 1e-6)
        unexplained = odds / (1 + odds)
    else:  # a published kernel stands alone wherever it has neighbours
        unexplained = np.where(unexplained > constants.UNEXPLAINED[-1], 1.0, 0.0)
    level_sd = 0 if station.adapt else site_constants.DRIFTING_LEVEL_SD
    pairs = Pairs(own - own[0], np.ones(len(own)), site.errors.pairs(own), None, level_sd)
    return (
        site.mean[hours],
        unexplained,
        [_Opinion(pairs, site.errors.fast_sd[hours], modes, amounts)],
    )


def _archive(
    station: StationYear,
    pool: Pool,
    readings: Extremes,
    known: range,
    own: Ints,
    weight: Floats,
    mean: Floats,
    draws: int,
) -> tuple[_Opinion, Floats]:
    """Return the analogues' view of the days that have a `weight`, and each day's strangeness."""
    wanted = np.flatnonzero(weight)
    found = analogue_prior(
        pool,
        readings,
        daily_composites(station, readings, known),
        known,
        own[wanted],
        year_length=station.calendar.year_length,
        continuous=station.options.continuous,
    )
    covariances = (
        found.covariances + WITHIN_A_CELL[PAIR_LAGS] if station.gridded else found.covariances
    )
    fast_sd, skew = np.zeros((2, len(own), 24))
    fast_sd[wanted], skew[wanted] = found.fast_sd, found.skew
    km = np.linalg.norm(station.archive.points - station.target.points, axis=1).min()
    strangeness = np.zeros(len(own))
    strangeness[wanted] = np.hypot(found.strangeness, km / constants.STRANGE_KM)
    pairs = Pairs(wanted, weight[wanted], covariances, found.means - by_pair(mean)[wanted])
    return _Opinion(pairs, fast_sd.ravel(), skew.reshape(1, -1), np.empty((draws, 0))), strangeness


def _without_archive(
    station: StationYear, days: range, mean: Floats, opinion: _Opinion, lacking: Bools, draws: int
) -> Prior:
    """Use the kernel alone. Where it also lacks neighbours, its lasting errors are large."""
    modes, amounts = opinion.modes, opinion.amounts
    if lacking.any():
        size = constants.NO_ARCHIVE_SIZE * np.repeat(lacking, 24)
        skew = daily_cycle(mean) / (np.abs(daily_cycle(mean)).mean() + 0.1)
        wide = archive_modes(mean, skew, station.season(days), size)
        modes = np.vstack([modes, wide])
        amounts = np.hstack([amounts, _lasting_amounts(station, "archive", draws, len(wide))])
    gaussian = replace(BandedGaussian.pooled(mean, [opinion.pairs]), modes=modes.T)
    return Prior(gaussian, amounts, mean_excess(opinion.fast_sd, station.sun(days)), lacking)


def _weighted(opinion: _Opinion, weights: Floats) -> _Opinion:
    days = np.flatnonzero(weights)
    covariances = opinion.pairs.covariances[days]
    pairs = opinion.pairs._replace(blocks=days, weights=weights[days], covariances=covariances)
    return opinion._replace(pairs=pairs)


def _lasting_size(pool: Pool, strangeness: Floats) -> Floats:
    """Return by how much a small or a strange archive multiplies the lasting errors."""
    return np.sqrt(1 + constants.FEW_DAYS / len(np.unique(pool.day)) + strangeness**4).clip(max=5)


def _lasting_amounts(station: StationYear, kind: str, draws: int, modes: int) -> Floats:
    """Return amounts shaped (draw, mode): the same in every year, and alike at nearby stations."""
    seed, shared = station.options.seed, site_constants.SHARED_VARIANCE
    point, km = station.target.points[0], site_constants.SHARED_KM
    regional = random_fields(generator(seed, "regional", kind), point, km, (draws, modes))
    own = generator(seed, station.label, kind).standard_normal((draws, modes))
    return shared**0.5 * regional + (1 - shared) ** 0.5 * own
