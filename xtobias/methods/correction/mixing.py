"""How well the chains of a station-year mixed, day by day."""

from collections.abc import Sequence

import numpy as np

from xtobias.methods.correction.draws import Run
from xtobias.methods.jobs.status import Status
from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.constants import sampler as constants
from xtobias.numerics.samplers.convergence import rhat_and_ess
from xtobias.numerics.samplers.days import sampled_days


def mixing(runs: Sequence[Run], edges: Floats) -> dict[str, np.ndarray]:
    """Return `rhat`, `ess` and the `status` that they earn, for the days between UTC `edges`.

    Each is the worst among the day's maximum, minimum and mean, and among the `runs`: there is one
    for each history of reading hours.
    """
    days = np.concatenate([sampled_days(run.draws, edges - 24 * run.days.start) for run in runs])
    rhat, ess = rhat_and_ess(days.transpose(0, 2, 3, 1), resolution=constants.RHAT_RESOLUTION)
    return {
        "rhat": rhat.max(axis=0),
        "ess": ess.min(axis=0),
        "status": (rhat.max(axis=0) > constants.POOR_RHAT) * Status.POOR_MIXING,
    }
