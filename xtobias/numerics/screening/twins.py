"""Finding one station that is given twice, as when two archives are mixed."""

import numpy as np

from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.common.quality import plausible
from xtobias.numerics.constants import screening as constants

# A sample is enough, and this one meets every hour of the day.
_STRIDE = 5


def find_twins(reports: Floats, rows: Ints, sound: Bools, apart: Floats) -> Ints:
    """Return, for each of some `rows` of the reports, the place of its fullest twin, or its own.

    `sound` marks their days with reports and no fault, and `apart` holds their distances in km.
    """
    host, tolerance = np.arange(len(rows)), np.zeros(apart.shape)
    for km, degrees in reversed(constants.TWINS):
        tolerance[apart <= km] = degrees
    reporting = sound.any(axis=1)
    pairs = np.nonzero(np.triu(tolerance, 1) * np.outer(reporting, reporting))
    for a, b in zip(*pairs, strict=True):
        both = np.repeat(sound[a] & sound[b], 24)[::_STRIDE]
        gaps = np.abs(reports[rows[a], ::_STRIDE] - reports[rows[b], ::_STRIDE])[both]
        gaps = np.minimum(gaps[np.isfinite(gaps)], constants.SPIKE_DEGREES)
        seen = len(gaps) >= constants.TWIN_REPORTS
        if gaps.mean() < tolerance[a, b] if seen else apart[a, b] < constants.UNSEEN_TWIN_KM:
            host[host == host[b]] = host[a]
    for group in np.flatnonzero(np.bincount(host) > 1):
        members = np.flatnonzero(host == group)
        host[members] = members[np.isfinite(reports[rows[members]]).sum(axis=1).argmax()]
    return host


def merged(reports: Floats, host: Ints) -> Floats:
    """Fill each host's gaps from its twins, and empty their rows."""
    if (twins := np.flatnonzero(host != np.arange(len(host)))).size:
        reports = reports.copy()
    for row in np.unique(host[twins]):
        theirs = plausible(reports[twins[host[twins] == row]])
        # The midrange does not depend on their order.
        spare = (np.fmax.reduce(theirs) + np.fmin.reduce(theirs)) / 2
        np.copyto(reports[row], spare, where=np.isnan(plausible(reports[row])) & np.isfinite(spare))
    if twins.size:
        reports[twins] = np.nan
    return reports
