"""Checks of the bias and of the model."""

import xarray as xr


class DiagnosticMethods:
    """Checks of the bias and of the model."""

    _dataset: xr.Dataset
