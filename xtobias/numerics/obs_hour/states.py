"""The ways in which a record can be kept: an hour of the clock, and a way of filing."""

from enum import IntEnum

import numpy as np

from xtobias.numerics.common.arrays import Bools, Floats
from xtobias.numerics.constants import obs_hour as constants


class Filing(IntEnum):
    """Which of a reading's extremes stand under the day before it."""

    NEITHER = 0
    TASMAX = 1
    BOTH = 2
    SOME_TASMAX = 3


# Every hour, and then the mornings: no one files an afternoon's reading under the day before.
_MORNING = np.arange(1, 13)
HOURS = np.concatenate([np.arange(1, 25), _MORNING, _MORNING, _MORNING])
FILING = np.repeat(list(Filing), [24, 12, 12, 12])
# The states that give each extreme one window come first. These are the hours after the start of
# the filed date at which their Tx and Tn are read, shaped (state, 2).
PURE = FILING != Filing.SOME_TASMAX
ENDS = (HOURS + 24 * np.array([FILING != Filing.NEITHER, FILING == Filing.BOTH])).T[PURE]
# The share of its Tx and of its Tn that each state files early.
EARLY_SHARES = np.array([[0, 0], [1, 0], [1, 1], [0.5, 0]])[FILING]

LOG_FILING_PRIOR = np.array(constants.LOG_FILING)[FILING]
LOG_PRIOR = LOG_FILING_PRIOR + constants.LOG_UNUSUAL_HOUR * ~np.isin(HOURS, constants.USUAL_HOURS)

# The hours between two states' readings. One at 24:00 is an hour before one at 01:00 filed early.
_FAR = 24
_ENDS = np.vstack([ENDS, np.column_stack([_MORNING + 3 * _FAR, _MORNING])])
APART = np.abs(_ENDS[:, None] - _ENDS).max(axis=-1).clip(max=_FAR)


def with_mixtures(scores: Floats) -> Floats:
    """Extend the pure states' log likelihoods, on the last axis, to all states.

    Each Tx of an observer who files only some early is as likely to be early as not.
    """
    plain, early = scores[..., : len(_MORNING)], scores[..., FILING[PURE] == Filing.TASMAX]
    return np.concatenate([scores, np.logaddexp(plain, early) - np.log(2)], axis=-1)


def compatible(hour: Floats, early_tasmax: Floats, early_tasmin: Floats) -> Bools:
    """Mark, as (day, state), the states that agree with what is stated. NaN states nothing.

    A stated hour comes first, and a way of filing that no state then has is passed over.
    """
    nearest = np.where((hour >= 0) & (hour <= 24), np.floor(hour + 0.5).clip(1), np.nan)
    allowed = np.ones((len(hour), len(HOURS)), bool)
    for stated, own in zip(
        (nearest, early_tasmax, early_tasmin), (HOURS, *EARLY_SHARES.T), strict=True
    ):
        if np.isfinite(stated).any():
            fewer = allowed & (stated[:, None] == own)
            allowed = np.where(fewer.any(axis=1, keepdims=True), fewer, allowed)
    return allowed
