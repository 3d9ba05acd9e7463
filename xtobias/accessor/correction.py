"""Fitting, imputing and correcting."""

import xarray as xr


class CorrectionMethods:
    """Fitting, imputing and correcting."""

    _dataset: xr.Dataset
