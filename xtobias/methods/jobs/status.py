"""What can be said of each day of a result."""

from enum import IntFlag, auto
from typing import Any

import numpy as np

from xtobias.stations.cf import flag_attrs


class Status(IntFlag):
    """The bits of a result's `status`. Stores hold them, so new ones go at the end.

    A sound day has just the first, because an unwritten value reads as zero.
    """

    ESTIMATED = auto()
    NO_USABLE_RECORD = auto()
    TASMAX_MISSING = auto()
    TASMIN_MISSING = auto()
    TASMAX_BELOW_TASMIN = auto()
    TASMAX_IMPROBABLE = auto()
    TASMIN_IMPROBABLE = auto()
    CONTRADICTORY = auto()
    TOBS_REJECTED = auto()
    MULTIDAY_READING = auto()
    OBS_HOUR_UNKNOWN = auto()
    OBS_HOUR_DOUBTFUL = auto()
    NO_NEIGHBOURS = auto()
    POOR_MIXING = auto()
    INCOMPLETE_PERIOD = auto()
    INFILLED_RECORD = auto()
    THIN_PERIOD = auto()
    OUTSIDE_ARCHIVE = auto()
    FAR_NEIGHBOURS = auto()
    RECORD_DOUBTFUL = auto()


STATUS_TYPE = np.uint32


def status_attrs() -> dict[str, Any]:
    """Describe the `status` variable."""
    return flag_attrs("status", Status, STATUS_TYPE)
