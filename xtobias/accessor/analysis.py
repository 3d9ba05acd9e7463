"""From corrected stations to findings: regional series, trends and a summary."""

from collections.abc import Hashable
from typing import Any, Literal

import xarray as xr


class AnalysisMethods:
    """Methods of station series, and of a result of `correct`."""

    _dataset: xr.Dataset

    def combine(
        self,
        variable: Hashable,
        *,
        offsets: Literal["monthly", "single"] = "monthly",
        weights: Literal["equal", "count"] = "equal",
        base: tuple[int, int] | None = None,
        steps: Any = None,
        groups: Hashable | None = None,
    ) -> xr.Dataset:
        """Combine stations that have gaps into one series, by least squares.

        Each value is the combined series plus its station's offset plus an error, and the offsets
        sum to zero. Stations that never overlap the rest are named in a warning and left out.

        Parameters
        ----------
        variable : str
            A variable on ``station`` and ``time``. An air temperature is converted to °C.
        offsets : {"monthly", "single"}
            One offset for each station and calendar month, or one for each station.
        weights : {"equal", "count"}
            "count" weights each time by its number of stations, which minimises the squared
            differences between all pairs of stations.
        base : (int, int), optional
            The first and last year of a base period. Adds ``anomaly``.
        steps : date or mapping of station to date, optional
            Test for a step from this date on, at each station in turn. Adds ``step`` and
            ``step_p_value``, and changes nothing else.
        groups : str, optional
            A variable that labels each station, say with its grid cell. Each group is combined
            alone, along a new dimension ``group``.

        Returns
        -------
        xarray.Dataset
            ``combined``, ``offset`` and ``predicted``, each with ``<name>_standard_error``;
            ``residual``; ``station_count``; and ``status``, which says why an offset is missing.
        """
        from xtobias.methods.combine import combine

        return combine(
            self._dataset,
            variable,
            offsets=offsets,
            weights=weights,
            base=base,
            steps=steps,
            groups=groups,
        )
