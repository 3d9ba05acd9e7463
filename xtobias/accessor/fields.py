"""Temperature fields where nobody measured."""

import xarray as xr


class FieldMethods:
    """Temperature fields where nobody measured."""

    _dataset: xr.Dataset
