"""Filling, combining and regularising station series."""

import xarray as xr


class WorkflowMethods:
    """Filling, combining and regularising station series."""

    _dataset: xr.Dataset
