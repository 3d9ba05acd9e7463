"""The association between two regularised series."""

from functools import partial

import numpy as np
import xarray as xr

from xtobias import blocks
from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.regularize.series import ASSOCIATIONS, FEWEST_OBSERVATIONS, associations
from xtobias.stations import cf
from xtobias.stations.arguments import check_range


def association(
    dataset: xr.Dataset, other: xr.Dataset | xr.DataArray, *, level: float
) -> xr.Dataset:
    """Measure the association of two sets of draws. See `WorkflowMethods.association`."""
    check_range("level", level, 0, 1)
    first, second = drawn_series(dataset), drawn_series(other)
    if first.dims[-1] != second.dims[-1]:
        second = second.rename({second.dims[-1]: first.dims[-1]})
    try:
        first, second = xr.align(first, second, join="exact", copy=False)
    except ValueError as error:
        raise ValueError(
            f"The series differ in their times, stations or draws: {dict(first.sizes)} and "
            f"{dict(second.sizes)}. Regularize both with the same times and draws=."
        ) from error
    dim = first.dims[-1]
    if first.sizes[dim] < FEWEST_OBSERVATIONS:
        raise ValueError(f"Association needs {FEWEST_OBSERVATIONS} times or more. Add to times.")

    sizes = {"station": 1} | dict(first.sizes) | dict(second.sizes)
    rows = [slice(i, i + 1) for i in range(sizes["station"])]
    draws = sizes["realization"]
    tiles = blocks.map_blocks(
        partial(_one_pair, level),
        [None] * len(rows),
        [None],
        {
            key: blocks.Source(array.variable.set_dims(sizes).data, rows, [slice(None)])
            for key, array in (("first", first), ("second", second))
        },
        {
            key: blocks.Output(float, [1] * len(rows), [len(ASSOCIATIONS)], extra)
            for key, extra in (
                ("association", ()),
                ("lower", ()),
                ("upper", ()),
                ("draws", (draws,)),
            )
        },
        name="association",
    )

    long_names = {
        "association": "posterior mean of the coefficient",
        "lower": f"lower end of the {100 * level:g}% interval",
        "upper": f"upper end of the {100 * level:g}% interval",
        "draws": "coefficient of each pair of draws",
    }
    dims = ("station", "measure", "realization")
    result = xr.Dataset(
        {
            key: (dims[: tiles[key].ndim], tiles[key], {"long_name": long_name, "units": "1"})
            for key, long_name in long_names.items()
        }
    )
    by_station = [array for array in (first, second) if "station" in array.dims]
    if not by_station:
        result = result.squeeze("station")
    result = result.assign_coords([*by_station, first][0].isel({dim: 0}, drop=True).coords)
    result.coords["measure"] = "measure", list(ASSOCIATIONS), {"long_name": "coefficient"}
    title = f"Association of {first.name} with {second.name}"
    return result.assign_attrs(cf.provenance("association", title, level=level))


def drawn_series(source: xr.Dataset | xr.DataArray) -> xr.DataArray:
    """Return the one variable that holds draws in time, shaped ([station], realization, time)."""
    if not isinstance(source, xr.Dataset | xr.DataArray):
        raise TypeError(
            f"Expected a result of .tobias.regularize(), not a {type(source).__name__}."
        )
    arrays = [source] if isinstance(source, xr.DataArray) else list(source.values())
    found = [
        array
        for array in arrays
        if "realization" in array.dims and len(set(array.dims) - {"realization", "station"}) == 1
    ]
    if len(found) != 1:
        raise ValueError(
            f"Expected one variable with draws in time, but found {[a.name for a in found]}. Use a "
            "result of .tobias.regularize(), or pick one variable with ds[['name']]."
        )
    return found[0].transpose("station", "realization", ..., missing_dims="ignore")


def _one_pair(level: float, _: None, __: None, first: Floats, second: Floats) -> blocks.Tiles:
    draws = associations(first[0], second[0])[None]
    lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=-1)
    return {"association": draws.mean(axis=-1), "lower": lower, "upper": upper, "draws": draws}
