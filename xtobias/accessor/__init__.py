"""The ``.tobias`` accessor: signatures and docstrings, one module for each group of methods.

Each method imports its implementation when called, which keeps ``import xtobias`` quick.
"""

import xarray as xr

from xtobias.accessor.analysis import AnalysisMethods
from xtobias.accessor.correction import CorrectionMethods
from xtobias.accessor.diagnostics import DiagnosticMethods
from xtobias.accessor.fields import FieldMethods
from xtobias.accessor.modelling import ModellingMethods
from xtobias.accessor.screening import ScreeningMethods
from xtobias.accessor.storage import StorageMethods
from xtobias.accessor.workflow import WorkflowMethods


@xr.register_dataset_accessor("tobias")
class TobiasAccessor(
    CorrectionMethods,
    ModellingMethods,
    DiagnosticMethods,
    WorkflowMethods,
    AnalysisMethods,
    FieldMethods,
    ScreeningMethods,
    StorageMethods,
):
    """The methods of xtobias, reached as ``dataset.tobias``."""

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset
