"""Gathering each region's archive from the hourly record, and keeping it in a model."""

from collections.abc import Hashable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from xtobias import blocks
from xtobias.numerics.archive.sample import METADATA, SEGMENT_HOURS, Archive
from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.quality import plausible
from xtobias.numerics.common.reports import onto_hours
from xtobias.numerics.constants import archive as constants
from xtobias.stations import cf
from xtobias.stations.network import Network
from xtobias.stations.sites import Sites

_STRIDES_PER_TASK = 50
_COLUMNS = METADATA + SEGMENT_HOURS
_DESCRIBED = {
    "archive_day": {"long_name": "first UTC day of a segment, counted from 1970", "units": "1"},
    "archive_lat": {"long_name": "latitude of a segment's station", "units": "degree"},
    "archive_lon": {"long_name": "longitude of a segment's station", "units": "degree"},
    "archive_elevation": {"long_name": "elevation of a segment's station", "units": "m"},
}


def gather(network: Network, centres: Floats) -> Any:
    """Return each region's packed archive, shaped (region, segment, column), lazily if need be."""
    # A grid has no gaps, and its cells are much alike, so a few are enough.
    count = constants.GRID_CELLS if network.is_grid else constants.CANDIDATES
    rows = list(np.sort(network.nearest(centres, count)))
    temperatures, places = network.temperatures(rows)
    columns, periods = [], []
    for days in _spans(network):
        span, hours = network.between(24 * days.start, 24 * days.stop)
        if len(hours):
            columns.append(span)
            periods.append((days, hours))
    ones = [1] * len(centres)
    parts = blocks.map_blocks(
        partial(_sample_span, network.calendar.year_length),
        [(network.sites.take(own), centre) for own, centre in zip(rows, centres, strict=True)],
        periods,
        {"reports": blocks.Source(temperatures, places, columns)},
        {"archive": _output(ones, len(periods))},
        name="sample_archive",
    )["archive"]
    regions = [slice(k, k + 1) for k in range(len(centres))]
    return blocks.map_blocks(
        _merge,
        list(centres),
        [None],
        {"parts": blocks.Source(parts, regions, [slice(None)])},
        {"archive": _output(ones, 1)},
        name="archive",
    )["archive"]


def to_variables(packed: Any) -> dict[Hashable, Any]:
    """Return what a model's Dataset holds of its regions' archives."""
    dims = ("region", "segment", "segment_hour")
    described = cf.temperature_attrs("archived air temperature", "segment_hour: point")
    return {
        "archive_tas": (dims, packed[..., METADATA:], described),
        **{name: (dims[:2], packed[..., k], a) for k, (name, a) in enumerate(_DESCRIBED.items())},
    }


def from_dataset(model: xr.Dataset) -> Any:
    """Undo `to_variables`, or return None for a model without an archive."""
    if "archive_tas" not in model:
        return None
    if absent := [name for name in _DESCRIBED if name not in model]:
        raise ValueError(f"The model lacks {absent}. Pass it whole, or fit it again.")
    parts = (model[name].transpose("region", "segment", ...).data for name in _DESCRIBED)
    tas = model["archive_tas"].transpose("region", "segment", ...).data
    return np.concatenate([*(part[..., None] for part in parts), tas], axis=-1)


def _spans(network: Network) -> list[range]:
    """Return the days that each task reads: whole segments, which are fixed to the calendar."""
    first, last = (network.hours[[0, -1]] // 24 // constants.STRIDE_DAYS).astype(int).tolist()
    starts: Ints = np.append(np.arange(first, last + 1, _STRIDES_PER_TASK), last + 1)
    days = (constants.STRIDE_DAYS * starts).tolist()
    return [range(a, b + constants.OVERLAP_DAYS) for a, b in pairwise(days)]


def _output(ones: list[int], spans: int) -> blocks.Output:
    return blocks.Output(np.float32, ones, [constants.SEGMENTS] * spans, (_COLUMNS,))


def _sample_span(
    year_length: float,
    region: tuple[Sites, Floats],
    period: tuple[range, Floats | range],
    reports: Floats,
) -> blocks.Tiles:
    (sites, centre), (days, hours) = region, period
    grid = onto_hours(np.asarray(hours, float), plausible(reports), 24 * days.start, 24 * len(days))
    archive = Archive.cut(grid, days.start, sites.lat, sites.lon, sites.elevation, year_length)
    return {"archive": archive.thinned(centre).packed()[None]}


def _merge(centre: Floats, _: None, parts: Floats) -> blocks.Tiles:
    return {"archive": Archive.unpacked(parts[0]).thinned(centre).packed()[None]}
