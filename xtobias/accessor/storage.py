"""Writing results."""

import xarray as xr


class StorageMethods:
    """Writing results."""

    _dataset: xr.Dataset
