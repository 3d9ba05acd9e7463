"""Recording which neighbours served and which were left out, and reading that record.

Bit k of a mask stands for a station's k-th nearest hourly candidate. So the record takes no
dimension of its own, and years that were run with other networks can share a store.
"""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xtobias.methods.jobs.neighbours import MOST_CANDIDATES, ranked_candidates
from xtobias.methods.screening.station import ScreenedYear
from xtobias.numerics.common.arrays import Bools, Ints
from xtobias.numerics.constants.neighbours import FAR_KM
from xtobias.numerics.screening.network import NeighbourFault
from xtobias.stations import cf
from xtobias.stations.cf import options_of
from xtobias.stations.network import Network
from xtobias.stations.sites import Sites, with_station_axis

_BITS = 1 << np.arange(MOST_CANDIDATES, dtype=np.int64)
_COLUMNS = ["station", "neighbour", "distance", "served", "left_out", "first", "last", "reason"]


def _mask_attrs(long_name: str) -> dict[str, Any]:
    return {
        "long_name": long_name,
        "flag_masks": _BITS,
        "flag_meanings": " ".join(f"nearest_{k + 1}" for k in range(MOST_CANDIDATES)),
        "comment": "tobias.neighbours(hourly) names the stations.",
    }


NEIGHBOUR_DIAGNOSTICS: dict[str, tuple[type, dict[str, Any], np.ufunc]] = {
    "neighbour_distance": (
        np.float32,
        {"long_name": "distance to the nearest hourly neighbour that reported", "units": "km"},
        np.fmax,
    ),
    "neighbours_served": (np.int64, _mask_attrs("hourly neighbours that served"), np.bitwise_or),
    "neighbours_left_out": (
        np.int64,
        _mask_attrs("hourly neighbours that were left out as faulty"),
        np.bitwise_or,
    ),
    "neighbour_faults": (
        np.uint8,
        cf.flag_attrs("why hourly neighbours were left out", NeighbourFault, np.uint8),
        np.bitwise_or,
    ),
}


def neighbour_diagnostics(station: ScreenedYear, served: Bools | None) -> dict[str, np.ndarray]:
    """Return the `NEIGHBOUR_DIAGNOSTICS` of the year's days, given who `served` the padded ones."""
    own, bits = station.own, _BITS[: len(station.neighbours)]
    left_out = station.left_out[:, own]
    # A twin serves through the station that took its reports.
    used = (
        left_out & False
        if served is None
        else (served[station.verdict.host] & station.sound)[:, own]
    )
    return {
        "neighbour_distance": station.distance[own],
        "neighbours_served": bits @ used,
        "neighbours_left_out": bits @ left_out,
        "neighbour_faults": np.bitwise_or.reduce(station.verdict.faults[:, own] * left_out, axis=0),
    }


def is_far(station: ScreenedYear) -> Bools:
    """Mark the year's days on which only distant neighbours reported."""
    return station.distance[station.own] > FAR_KM


def neighbour_table(
    result: xr.Dataset, hourly: xr.Dataset, names: Mapping[str, Hashable] | None
) -> pd.DataFrame:
    """Do the work of `TobiasAccessor.neighbours`."""
    options = options_of(result)
    if not NEIGHBOUR_DIAGNOSTICS.keys() <= result.keys() or "neighbours" not in options:
        raise ValueError(
            "This Dataset does not say which neighbours served. Use a whole result of correct or "
            "impute, with its attributes."
        )
    record = with_station_axis(result[list(NEIGHBOUR_DIAGNOSTICS)])
    dim = "day" if "day" in record.coords else "time"
    record = (record if dim in record.dims else record.expand_dims(dim)).transpose("station", dim)
    network, targets = Network(hourly, names), Sites.of(record, "The result")
    ranked, _ = ranked_candidates(
        network, targets, options["neighbours"], options["use_own_hourly"]
    )
    dates, rows = record[dim].to_numpy(), []
    distance, served, left_out, faults = (array.to_numpy() for array in record.compute().values())
    for k, label in enumerate(targets.labels.tolist()):
        sites = network.sites.take(ranked[k])
        km = np.linalg.norm(sites.points - targets.points[k], axis=1)
        if not _is_consistent(km, distance[k], served[k] | left_out[k]):
            raise ValueError(
                f"Station {label} was not corrected with these hourly stations. Pass the dataset "
                "that was used, and select the dates of each run if the store has several."
            )
        for bit, neighbour, apart in zip(_BITS, sites.labels.tolist(), km, strict=False):
            used, out = served[k] & bit > 0, left_out[k] & bit > 0
            if (used | out).any():
                span = dates[used | out][[0, -1]]
                reason = _reason(faults[k][out], left_out[k][out] == bit)
                rows.append((label, neighbour, apart, used.sum(), out.sum(), *span, reason))
    return pd.DataFrame(rows, columns=_COLUMNS).set_index(_COLUMNS[:2])


def _is_consistent(km: np.ndarray, distance: np.ndarray, masks: Ints) -> bool:
    seen = np.unique(distance[np.isfinite(distance)])
    known = np.isclose(seen[:, None], km, rtol=1e-5, atol=1e-3).any(axis=1).all()
    return bool(known and int(masks.max(initial=0)).bit_length() <= len(km))


def _reason(faults: Ints, alone: Bools) -> str:
    """Name the faults of the periods in which a neighbour is left out, `alone` or with others."""
    own = int(np.bitwise_or.reduce(faults[alone])) if alone.any() else 0
    if (rest := faults[faults & own == 0]).size:
        own |= int(np.bitwise_and.reduce(rest) or np.bitwise_or.reduce(rest))
    return " ".join(str(fault.name).lower() for fault in NeighbourFault(own))
