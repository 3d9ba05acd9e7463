"""Filling and regularising station series."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal

import xarray as xr
from numpy.typing import ArrayLike

InfillMethod = Literal["extremes", "lad", "departure"]


class WorkflowMethods:
    """Filling and regularising station series."""

    _dataset: xr.Dataset

    def infill(
        self,
        *,
        method: InfillMethod = "extremes",
        neighbours: int = 30,
        match_counts: bool = True,
        moves: Mapping[Any, Any] | None = None,
        names: Mapping[str, Hashable] | None = None,
    ) -> xr.Dataset:
        """Fill the gaps in daily Tx and Tn from neighbouring stations.

        Recorded values never change, and no filled day has Tx < Tn. If the dataset carries
        ``obs_hour``, neighbours read at the same time of day are preferred. Gaps must be NaN:
        values that look like a code for one, such as -99.9, get a warning and are not used.

        Parameters
        ----------
        method : {"extremes", "lad", "departure"}
            "extremes" is the optimised regression of Allen and DeGaetano (2001) in both tails,
            which keeps the counts of hot and cold days, and "lad" between them. "lad" is a monthly
            regression by least absolute deviations. "departure" copies the neighbours' mean
            standard departure from their normals.
        neighbours : int
            How many of the nearest stations to choose from.
        match_counts : bool
            With "extremes", end by matching each percentile's count in the recorded years.
            False gives the published method, which matches only the mean of three counts.
        moves : mapping of station to date or dates, optional
            The first day at each new site, as in ``{"Ames": ["1987-06-01", "2003-10"]}``. Each
            site then counts as a station of its own, both when it is filled and as a neighbour.
        names : mapping, optional
            Your names for the variables, as in ``{"tasmax": "high"}``, if they are not found.

        Returns
        -------
        xarray.Dataset
            ``tasmax`` and ``tasmin`` in °C for every date, ``tasmax_infill_flag`` and
            ``tasmin_infill_flag``, and the input's other variables.

        See Also
        --------
        validate_infill : Measure the methods on your own network.

        References
        ----------
        Allen, R. J. and DeGaetano, A. T. (2001). Estimating missing daily temperature extremes
        using an optimized regression approach. *International Journal of Climatology* 21,
        1305-1319.
        """
        from xtobias.methods.infill.fill import infill

        return infill(
            self._dataset,
            method=method,
            neighbours=neighbours,
            match_counts=match_counts,
            moves=moves,
            names=names,
        )

    def validate_infill(
        self,
        *,
        methods: InfillMethod | Sequence[InfillMethod] = ("extremes", "lad", "departure"),
        folds: int = 3,
        neighbours: int = 30,
        match_counts: bool = True,
        moves: Mapping[Any, Any] | None = None,
        names: Mapping[str, Hashable] | None = None,
    ) -> xr.Dataset:
        """Score `infill` on years that are hidden from its fit, one station at a time.

        Parameters
        ----------
        methods : str or sequence of str
            The methods to compare.
        folds : int
            Each fit hides one year in `folds`, until every year has been hidden once.
        neighbours, match_counts, moves, names
            As for `infill`.

        Returns
        -------
        xarray.Dataset
            By ``station``, ``estimator``, ``element``: ``days``, ``bias`` and ``absolute_error``.
            Also by ``percentile``: ``threshold``, ``recorded_count``, ``estimated_count``, their
            ratio ``recovered`` in percent, ``tail_bias`` and ``tail_absolute_error``. Also by
            ``run_length``: ``recorded_runs`` and ``estimated_runs``.

        References
        ----------
        Allen, R. J. and DeGaetano, A. T. (2001). Estimating missing daily temperature extremes
        using an optimized regression approach. *International Journal of Climatology* 21,
        1305-1319.
        """
        from xtobias.methods.infill.validation import validate_infill

        return validate_infill(
            self._dataset,
            methods=methods,
            folds=folds,
            neighbours=neighbours,
            match_counts=match_counts,
            moves=moves,
            names=names,
        )

    def regularize(
        self,
        variable: Hashable,
        times: ArrayLike,
        *,
        correlation: Literal["loglogistic", "weibull"] = "loglogistic",
        neighbours: int = 10,
        draws: int = 200,
        seed: int = 0,
        priors: Mapping[str, Any] | None = None,
        training: int = 500,
        sweeps: int = 500,
    ) -> xr.Dataset:
        """Draw an unevenly spaced series at other times (Nieto-Barajas and Sinha, 2014).

        The observations may come in any order. Those that share a time are averaged. Given the
        parameters, each wanted time is drawn on its own, so a draw is rougher than the series.

        Parameters
        ----------
        variable : str
            A variable along a coordinate of dates or numbers, and perhaps along ``station``.
        times : array-like
            The wanted times, of the same kind as the coordinate.
        correlation : {"loglogistic", "weibull"}
            At lag d, ``1 / (1 + rate * d**alpha)`` or ``exp(-rate * d**alpha)``.
        neighbours : int
            How many of the nearest observations predict each time.
        draws : int
            The length of ``realization``.
        seed : int
            The same seed and data give the same draws.
        priors : mapping, optional
            Replacements for any of the paper's: ``mu=(0, 100)``, a normal's mean and variance;
            ``sigma2=(2, 1)``, an inverse gamma's shape and scale; ``rate=(1, 1)``, a gamma's shape
            and rate; ``alpha=2``, a uniform's upper limit; ``positive=0.5``, the chance that the
            correlation does not alternate in sign, which it can only if the times are whole.
        training : int
            The size of the random subset from which the parameters are learnt.
        sweeps : int
            The length of each of the four Markov chains, after its warm-up.

        Returns
        -------
        xarray.Dataset
            ``<variable>(realization, time)``, and with that name as a prefix: ``_mean`` and
            ``_standard_error``; the drawn ``_mu``, ``_sigma2``, ``_rate``, ``_alpha`` and
            ``_beta``, with their ``_rhat`` and ``_ess``; and the leave-one-out ``_l_measure``.

        See Also
        --------
        association : Compare two regularised series.

        References
        ----------
        Nieto-Barajas, L. E. and Sinha, T. (2014). Bayesian interpolation of unequally spaced time
        series. *Stochastic Environmental Research and Risk Assessment*,
        doi:10.1007/s00477-014-0894-3.
        """
        from xtobias.methods.regularize.draw import regularize

        return regularize(
            self._dataset,
            variable,
            times,
            correlation=correlation,
            neighbours=neighbours,
            draws=draws,
            seed=seed,
            priors=priors,
            training=training,
            sweeps=sweeps,
        )

    def association(self, other: xr.Dataset | xr.DataArray, *, level: float = 0.95) -> xr.Dataset:
        """Measure Pearson's, Kendall's and Spearman's association with another regularised series.

        Parameters
        ----------
        other : xarray.Dataset or xarray.DataArray
            Another result of `regularize`, with the same times and number of draws.
        level : float
            The probability inside each interval. It covers the uncertainty of interpolation, not
            that of having a short record.

        Returns
        -------
        xarray.Dataset
            By ``measure``: the mean ``association``, ``lower``, ``upper`` and all the ``draws``.

        References
        ----------
        Nieto-Barajas, L. E. and Sinha, T. (2014). Bayesian interpolation of unequally spaced time
        series. *Stochastic Environmental Research and Risk Assessment*,
        doi:10.1007/s00477-014-0894-3.
        """
        from xtobias.methods.regularize.association import association

        return association(self._dataset, other, level=level)
