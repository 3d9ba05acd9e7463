"""The prior of a site's hours: its neighbours' opinion and the archive's, pooled day by day."""

from dataclasses import dataclass, replace

import numpy as np

from xtobias.methods.correction.opinions import ArchiveOpinion, NeighbourOpinion, lasting_amounts
from xtobias.methods.jobs.station_year import StationYear
from xtobias.numerics.archive.modes import archive_modes, diversity, lasting_size
from xtobias.numerics.common.arrays import Bools, Floats
from xtobias.numerics.common.running import daily_cycle
from xtobias.numerics.constants import archive as constants
from xtobias.numerics.constants import errors
from xtobias.numerics.gp.banded import BandedGaussian, Pairs
from xtobias.numerics.gp.errors import mean_excess
from xtobias.numerics.samplers.constraints import Extremes
from xtobias.numerics.samplers.mcmc.chains import best_first
from xtobias.numerics.samplers.simd.lanes import LANES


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

    def amounts_by_round(self, draws: int) -> Floats:
        """Return them as (round, mode, lane), with no mean over the first `draws`.

        Chance in the amounts is the same in every year, so it would not average out.
        """
        amounts = self.amounts - (draws >= LANES) * self.amounts[:draws].mean(axis=0)
        by_round = amounts.reshape(-1, LANES, amounts.shape[1]).mT.astype(np.float32)
        return by_round[best_first(len(by_round)).argsort()]


def prior_of(
    station: StationYear, readings: Extremes, known: range, days: range, draws: int
) -> Prior:
    """Learn from the `readings` of the `known` days, and describe the `days` among them."""
    near = None
    unexplained: Floats = np.ones(len(days))
    mean: Floats = np.zeros(24 * len(days))
    if station.has_reports(known):
        near = NeighbourOpinion.of(station, readings, known, days, draws)
        unexplained, mean = near.unexplained, near.mean
    archive_weight = np.interp(unexplained, constants.UNEXPLAINED, constants.ARCHIVE_WEIGHT)
    neighbour_weight = np.interp(unexplained, constants.UNEXPLAINED, constants.NEIGHBOUR_WEIGHT)

    # The days at the ends of a record, where the neighbours' reports end too, need no archive.
    starts = 24 * (np.array(days) - known.start)
    inner = (starts > readings.start.min() + 48) & (starts < readings.end.max() - 72)
    if near and not archive_weight[inner].any() and neighbour_weight[inner].size:
        return _kernel_alone(station, days, near, np.zeros(len(days), bool))
    pool = station.pool
    if len(pool.start) < constants.FEWEST_ANALOGUES or not archive_weight.any():
        near = near or NeighbourOpinion.of(station, readings, known, days, draws)
        return _kernel_alone(station, days, near, archive_weight > 2 * neighbour_weight)

    archive = ArchiveOpinion.of(station, readings, known, days, archive_weight, mean)
    near = near.weighted(neighbour_weight) if near and neighbour_weight.any() else None
    gaussian = _pooled(station, mean, [near.pairs, archive.pairs] if near else [archive.pairs])
    share = np.repeat(archive_weight / (archive_weight + neighbour_weight), 24).astype(np.float32)
    size = share * np.repeat(lasting_size(pool, archive.strangeness), 24)
    modes = archive_modes(gaussian.mean, archive.skew, station.season(days), size, diversity(pool))
    fast_sd, amounts = (
        share * archive.fast_sd,
        lasting_amounts(station, "archive", draws, len(modes)),
    )
    if near:
        fast_sd = fast_sd + (1 - share) * near.fast_sd
        modes = np.vstack([near.modes * (1 - share**2), modes])
        amounts = np.hstack([near.amounts, amounts])
    strange = (archive.strangeness > 1) & (archive_weight > 2 * neighbour_weight)
    return Prior(
        replace(gaussian, modes=modes.T), amounts, mean_excess(fast_sd, station.sun(days)), strange
    )


def _kernel_alone(
    station: StationYear, days: range, near: NeighbourOpinion, lacking: Bools
) -> Prior:
    """Do without an archive. On the days `lacking` one that they need, lasting errors are large."""
    modes, amounts = near.modes, near.amounts
    if lacking.any():
        cycle, size = daily_cycle(near.mean), constants.NO_ARCHIVE_SIZE * np.repeat(lacking, 24)
        skew = cycle / (np.abs(cycle).mean() + constants.NOISE_SD)
        wide = archive_modes(near.mean, skew, station.season(days), size, constants.USUAL_DIVERSITY)
        modes = np.vstack([modes, wide])
        amounts = np.hstack([amounts, lasting_amounts(station, "archive", len(amounts), len(wide))])
    gaussian = replace(_pooled(station, near.mean, [near.pairs]), modes=modes.T)
    return Prior(gaussian, amounts, mean_excess(near.fast_sd, station.sun(days)), lacking)


def _pooled(station: StationYear, mean: Floats, experts: list[Pairs]) -> BandedGaussian:
    """A published kernel may tie each hour to the same hour of the day before, so it keeps all."""
    return BandedGaussian.pooled(mean, experts, errors.PAST_GROUPS if station.adapt else ())
