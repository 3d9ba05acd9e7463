"""Filling the gaps in daily Tx and Tn."""

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xtobias import blocks
from xtobias.methods.infill.records import DIMS, ELEMENTS, Records
from xtobias.numerics.common.origin import Origin
from xtobias.numerics.infill.record import METHODS, Estimator, Neighbourhood, fill
from xtobias.stations import cf
from xtobias.stations.arguments import check_choice, check_flag
from xtobias.stations.variables import find


def infill(
    dataset: xr.Dataset,
    *,
    method: str,
    neighbours: int,
    match_counts: bool,
    moves: Any,
    names: Mapping[str, Hashable] | None,
) -> xr.Dataset:
    """Fill the gaps in Tx and Tn. See `WorkflowMethods.infill`."""
    check_choice("method", method, METHODS)
    check_flag("match_counts", match_counts)
    records = Records.of(dataset, neighbours, moves, names)
    if "tasmax_infill_flag" in dataset or "tasmin_infill_flag" in dataset:
        raise ValueError(
            "The dataset has been infilled already, and its estimates would pass for records. "
            "Start from the original, or drop tasmax_infill_flag and tasmin_infill_flag."
        )
    shape = (len(records.season), len(ELEMENTS))
    results = records.map(
        partial(_fill_station, Estimator(method, match_counts)),
        {"values": (float, shape), "origin": (np.int8, shape)},
        "infill",
    )

    originals = [(names or {}).get(role) or find(records.dataset, role) for role in ELEMENTS]
    result = records.dataset.drop_vars(originals).assign_coords(records.sites.coords())
    for i, (name, extreme) in enumerate(ELEMENTS.items()):
        flag, long_name = f"{name}_infill_flag", f"daily {extreme} air temperature"
        inherited = records.dataset[originals[i]].attrs.get("ancillary_variables", "").split()
        attrs = cf.temperature_attrs(
            long_name, f"time: {extreme}", ancillary_variables=" ".join([*inherited, flag])
        )
        result[name] = DIMS, results["values"][..., i].astype(records.extremes[name].dtype), attrs
        flag_attrs = cf.flag_attrs(f"origin of {long_name}", Origin, np.int8)
        result[flag] = DIMS, results["origin"][..., i], flag_attrs
    title = "Daily temperature extremes with gaps filled from neighbours"
    options = {"estimator": method, "neighbours": neighbours, "match_counts": match_counts}
    if moves is not None:
        options["moves"] = records.move_dates
    return result.assign_attrs(cf.provenance("infill", title, **options))


def _fill_station(estimator: Estimator, near: Neighbourhood) -> blocks.Tiles:
    values, origin = fill(near, estimator, np.isnan(near.extremes[:, 0]))
    return {"values": values.T, "origin": origin.T}
