"""Warning of what is too common to leave to the flags."""

from collections.abc import Mapping

import numpy as np

from xtobias.errors import warn
from xtobias.methods.jobs.station_year import StationYear
from xtobias.methods.jobs.status import Status

_TOLERATED_SHARE = 0.1
_TROUBLE = {
    Status.POOR_MIXING: "the chains mixed poorly. Raise sampler_options={'sweeps': ...}, or 'thin' "
    "for Stan",
    Status.OBS_HOUR_UNKNOWN: "the reading hour is unknown, so the record was not used. Give it, "
    "or pass obs_hour='infer'",
    Status.OBS_HOUR_DOUBTFUL: "the neighbours contradict the stated reading hour. Check the hour "
    "and tz, or pass obs_hour='infer'",
    Status.TASMAX_IMPROBABLE | Status.TASMIN_IMPROBABLE | Status.TASMAX_BELOW_TASMIN: "the record "
    "cannot be right, and was left out. Check its units, its dates and the station's position",
}


def warn_of_trouble(station: StationYear, diagnostics: Mapping[str, np.ndarray]) -> None:
    """Warn of what is too common to leave to the flags."""
    status = diagnostics["status"]
    where = f"At station {station.label} in {station.calendar.iso_date(station.year.days[0])[:4]}"
    for flags, problem in _TROUBLE.items():
        count = np.count_nonzero(status & flags)
        if count > max(3, _TOLERATED_SHARE * len(status)):
            warn(f"{where}, on {count} of {len(status)} days {problem}. See 'status'.")
    if (masked := diagnostics["masked_reports"].sum()) > 24 * len(status):
        warn(f"{where}, {masked} reports of the neighbours are faulty. Check their units.")
