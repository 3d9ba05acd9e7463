"""From corrected stations to findings: regional series, trends and a summary."""

from collections.abc import Hashable, Sequence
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
        min_coverage: float = 0.8,
    ) -> xr.Dataset:
        """Combine stations that have gaps into one series, by least squares.

        Each value is the combined series plus its station's offset plus an error, and the offsets
        sum to zero. Stations that never overlap the rest are named in a warning and left out.

        Parameters
        ----------
        variable : str
            A variable on ``station`` and ``time``. An air temperature is converted to °C. Draws
            along ``realization`` are each combined, so that errors which stations share stay.
        offsets : {"monthly", "single"}
            One offset for each station and calendar month, or one for each station.
        weights : {"equal", "count"}
            "count" weights each time by its number of stations, which minimises the squared
            differences between all pairs of stations.
        base : (int, int), optional
            The first and last year of a base period. Adds ``anomaly``. There is a warning if under
            80% of those years have a value.
        steps : date or mapping of station to date, optional
            Test for a step from this date on, at each station in turn. Adds ``step`` and
            ``step_p_value``, and changes nothing else.
        groups : str, optional
            A variable that labels each station, say with its grid cell. Each group is combined
            alone, along a new dimension ``group``.
        min_coverage : float
            With draws from `correct`, a station's month, season or year is left out unless this
            share of its days was recorded.

        Returns
        -------
        xarray.Dataset
            ``combined``, ``offset`` and ``predicted``, each with ``<name>_standard_error``;
            ``residual``; ``station_count``; and ``status``, which says why an offset is missing.
            With draws, ``combined`` and ``anomaly`` keep ``realization``, and gain
            ``<name>_correction_error``, which is their spread and a part of their standard error.
            The same series before correction are ``recorded_combined`` and ``recorded_anomaly``.
        """
        from xtobias.methods.combine.fit import combine

        return combine(
            self._dataset,
            variable,
            offsets=offsets,
            weights=weights,
            base=base,
            steps=steps,
            groups=groups,
            min_coverage=min_coverage,
        )

    def trend(
        self,
        variables: Hashable | Sequence[Hashable] | xr.DataArray | None = None,
        *,
        span: tuple[int, int] | None = None,
        min_coverage: float = 0.8,
    ) -> xr.Dataset:
        """Fit linear trends to the draws from `correct` or `combine`, and to the record.

        Each draw is fitted by ordinary least squares, with a level for each month or season. Days
        are averaged by month first. The recorded and the corrected trend use the same periods.

        Parameters
        ----------
        variables : str, sequence of str or xarray.DataArray, optional
            By default, all that have draws; in a Dataset without any, all series. A DataArray is an
            index that was computed from this result's draws, such as frost days by year.
        span : (int, int), optional
            The first and last year. A period belongs to the year in which it starts.
        min_coverage : float
            A period is left out unless this share of its days was recorded. One that the record
            enters late or leaves early is always left out.

        Returns
        -------
        xarray.Dataset
            For each station or group, in the variable's unit a decade: ``<name>_trend``;
            ``<name>_trend_correction_error``, the spread of the draws' trends; and
            ``<name>_trend_standard_error``, which adds the weather as AR(1) noise, and of which
            1.96 to either side is a 95% interval. ``<name>_trend_periods`` counts the periods used;
            with too few, the rest is NaN. Where there is a record, ``recorded_<name>_trend`` and
            its standard error. It is lazy if the input is.

        References
        ----------
        Harville, D. A. (1974). Bayesian inference for variance components using only error
        contrasts. Biometrika 61, 383-385.

        Examples
        --------
        >>> daily, hourly, _ = xtobias.tutorial.long_record()
        >>> yearly = daily.tobias.correct(hourly, freq="YS", keep_draws=True)
        >>> yearly.tobias.trend()
        """
        from xtobias.methods.analysis.trend import trend

        return trend(self._dataset, variables, span=span, min_coverage=min_coverage)

    def summary(self) -> xr.Dataset:
        """Say of each station in this result of `correct` how far to trust it, and why.

        Shares and flags are those of the span from a station's first record to its last. Changes of
        hour are dated as finely as the result's periods allow.

        Returns
        -------
        xarray.Dataset
            By ``station``: the ``verdict``, which is "good", "fair", "doubtful" or "unusable", and
            its ``reason``; ``first_year``, ``last_year``, ``days_recorded`` and ``recorded_share``;
            ``obs_hours`` and ``obs_hour_changes``; the count of ``neighbours``,
            ``neighbour_share`` and ``neighbour_distance``; the mean ``tasmax_bias`` and
            ``tasmin_bias``; and the ``flags`` by name. It is lazy if the result is.

        Examples
        --------
        >>> daily, hourly, _ = xtobias.tutorial.load()
        >>> daily.tobias.correct(hourly).tobias.summary().to_dataframe()
        """
        from xtobias.methods.analysis.summary import summary

        return summary(self._dataset)
