"""Days, nights and sunshine at the centre of a network (section 6)."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.sun import sun_height
from xtobias.numerics.spectral.axis import Axis

_SMOOTHING_HOURS = 10 / 60


def noons(axis: Axis, centre: tuple[float, float]) -> Floats:
    """Return mean solar noon on each local day that the record touches."""
    ahead = axis.start + centre[1] / 15
    first, last = ahead // 24, (ahead + axis.hours[axis.count - 1]) // 24
    return np.arange(first, last + 1) * 24 + 12 - ahead


def block_starts(axis: Axis, centre: tuple[float, float], offsets: tuple[float, float]) -> Floats:
    """Return the start of each block: a night, then a day and a night for each of the `noons`.

    Days begin and end `offsets` hours after sunrise and sunset. Polar blocks can be empty.
    """
    noon = noons(axis, centre)
    minutes = noon[:, None] + (np.arange(-720, 720) + 0.5) / 60
    lit = sun_height(axis.start + minutes, *centre, axis.year_length) > 0
    morning, afternoon = lit.reshape(-1, 2, 720).sum(axis=-1).T / 60
    rise, fall = (offsets[0] - morning).clip(-12, 12), (offsets[1] + afternoon).clip(-12, 12)
    return np.r_[noon[0] - 12, np.c_[noon + rise, noon + np.maximum(rise, fall)].ravel()]


def block_index(starts: Floats, lead: Floats, axis: Axis) -> Ints:
    """Return the block of each time at sites that `lead` the centre. Odd blocks are days."""
    return np.searchsorted(starts[1:], axis.hours + lead[:, None], side="right")


def sunshine(radiation: Floats, lead: Floats, centre: tuple[float, float], axis: Axis) -> Floats:
    """Return smoothed radiation at the centre, as a share of its peak.

    `radiation` was measured at sites that `lead` it, in any unit. A clear sky fills its gaps.
    """
    hours = axis.hours[: axis.count]
    height = sun_height(axis.start + hours, *centre, axis.year_length).clip(1e-9)
    clear = 1098 * height * np.exp(-0.057 / height)  # Haurwitz's formula, in W m-2
    local = [np.interp(hours - by, hours, row) for by, row in zip(lead, radiation, strict=True)]
    measured = np.ma.masked_invalid(local).clip(0).mean(axis=0)
    if (expected := clear[~np.ma.getmaskarray(measured)].sum()) > 0:
        clear *= measured.sum() / expected
    series = measured.filled(clear)

    width = axis.steps(_SMOOTHING_HOURS)
    for _ in range(3):  # over the past alone, because the air answers the sun with a delay
        series = uniform_filter1d(series, width, mode="nearest", origin=(width - 1) // 2)
    return series.clip(0) / max(series.max(), 1e-9)
