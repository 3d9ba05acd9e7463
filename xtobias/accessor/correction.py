"""What a daily record does with its hourly neighbours: impute, correct, and find its hour."""

from collections.abc import Hashable, Mapping
from typing import Any, Literal

import xarray as xr

Extremes = Literal["continuous", "sampled"]


class CorrectionMethods:
    """Methods of a daily Dataset."""

    _dataset: xr.Dataset

    def correct(
        self,
        hourly: xr.Dataset,
        *,
        model: xr.Dataset | None = None,
        daily_neighbours: xr.Dataset | None = None,
        obs_hour: Any = None,
        tz: Any = None,
        extremes: Extremes | None = None,
        draws: int = 100,
        seed: int = 0,
        freq: str = "D",
        target_hour: float = 24,
        keep_draws: bool = False,
        tasmax_day_early: Any = None,
        tasmin_day_early: Any = None,
        step: float | None = None,
        sampler: Literal["exact", "stan"] = "exact",
        sampler_options: Mapping[str, Any] | None = None,
        neighbours: int = 8,
        use_own_hourly: bool = False,
        quality_control: bool = True,
        names: Mapping[str, Hashable] | None = None,
    ) -> xr.Dataset:
        """Remove the time-of-observation bias from this record of daily maxima and minima.

        The hours are imputed as in `impute`, and each draw is read again at `target_hour`.

        Parameters
        ----------
        hourly : xarray.Dataset
            Temperatures in UTC, at stations or on a grid. On the dates that they cover they are the
            neighbours. For other dates they are an archive of how days go in the region.
        model : xarray.Dataset, optional
            What `fit` returned. By default one is fitted.
        daily_neighbours : xarray.Dataset, optional
            Other daily records, which may be this one. Those read at other hours tell when the
            weather changed. A station is never its own neighbour.
        obs_hour : optional
            The hour of the local clock at which the record was read, from 0 to 24. It may be a
            number, "17:30", a DataArray by station or date, a mapping by station, a DataFrame of
            `station`, `start` and `obs_hour`, or ``{"tasmax": 18, "tasmin": 6}``. The default is
            the record's own `obs_hour`. "infer" finds the hours as `infer_obs_hour` does, and
            ignores any that the record states. "complete" keeps those and finds the rest, and
            ``{"complete": history}`` does so for a partial history in any of the forms above.
        tz : str, float, or one of these for each station, optional
            The observer's clock: an IANA name, or hours east of UTC. The default is the record's
            own `tz`, or else the civil zone at the station.
        extremes : {"continuous", "sampled"}, optional
            "continuous" is a real thermometer, which sees the peaks between the hours. "sampled"
            means the extremes of hourly values. The default is the record's attribute of this
            name, or else "continuous".
        draws : int
            The size of the ensemble.
        seed : int
            The same seed gives the same values, whatever the chunks, scheduler or station order.
        freq : str
            "D" for days, or the means of months ("MS"), years ("YS"), seasons (as in "QS-DEC") or
            shifted years (as in "YS-JUL"). Each draw is averaged first.
        target_hour : float
            The hour of local standard time at which the corrected days end.
        keep_draws : bool
            Whether `tasmax`, `tasmin` and `tas` keep the dimension `realization`.
        tasmax_day_early : bool or xarray.DataArray, optional
            Whether Tx is filed under the day before its reading, as some morning observers do. The
            default is the record's variable of this name, or else False. Where the hour is inferred
            or completed, so is this.
        tasmin_day_early : bool or xarray.DataArray, optional
            The same of Tn, which is then filed under the day on which its window began.
        step : float, optional
            The step in °C to which the record is rounded. By default it is found from the values.
        sampler : {"exact", "stan"}
            Compiled Markov chains whose draws meet each record exactly, or the published smooth
            approximation of the records, which needs CmdStan.
        sampler_options : mapping, optional
            For "exact", `sweeps` between two draws. For "stan", see its page of the manual.
        neighbours : int
            How many of the nearest usable hourly stations serve each target at any one time.
        use_own_hourly : bool
            Whether a target's own hourly record may serve. That is one within 50 m, or one with
            the same label within 25 km. For years that it does not span, it serves as an archive.
        quality_control : bool
            Whether the record and its neighbours are screened for faults. What is left out is
            flagged in the result, and a warning names its cause.
        names : mapping, optional
            Your names for variables that are not found, as in ``{"tasmax": "daily_high"}``.

        Returns
        -------
        xarray.Dataset
            `tasmax`, `tasmin` and the true mean `tas` in °C, each with `<name>_standard_error`;
            `tasmax_bias` and `tasmin_bias`, which are recorded minus corrected;
            `recorded_tasmax`, `recorded_tasmin`, `days_recorded`, `days_with_neighbours` and
            `neighbour_distance`; and diagnostics such as `status`, `rhat`, `ess` and `obs_hour`.
            It is lazy if any input is.

        References
        ----------
        Rischard, M., McKinnon, K. A. and Pillai, N. (2017). Bias correction in daily maximum and
        minimum temperature measurements through Gaussian process modeling. The model as built is on
        the manual's page "The model".

        Examples
        --------
        >>> daily, hourly, _ = xtobias.tutorial.load()
        >>> corrected = daily.tobias.correct(hourly, freq="MS")
        """
        from xtobias.methods.correction.correct import correct
        from xtobias.methods.jobs.job import Job
        from xtobias.methods.jobs.options import JobOptions

        options = JobOptions(
            neighbours=neighbours,
            use_own_hourly=use_own_hourly,
            quality_control=quality_control,
            extremes=extremes,
            draws=draws,
            seed=seed,
            step=step,
            sampler=sampler,
            sampler_options=sampler_options,
        )
        job = Job.of(
            self._dataset,
            hourly,
            options,
            model=model,
            tz=tz,
            names=names,
            daily_neighbours=daily_neighbours,
        )
        return correct(
            job,
            freq=freq,
            target_hour=target_hour,
            keep_draws=keep_draws,
            obs_hour=obs_hour,
            tasmax_day_early=tasmax_day_early,
            tasmin_day_early=tasmin_day_early,
        )

    def impute(
        self,
        hourly: xr.Dataset,
        *,
        model: xr.Dataset | None = None,
        daily_neighbours: xr.Dataset | None = None,
        obs_hour: Any = None,
        tz: Any = None,
        extremes: Extremes | None = None,
        draws: int = 100,
        seed: int = 0,
        tasmax_day_early: Any = None,
        tasmin_day_early: Any = None,
        step: float | None = None,
        sampler: Literal["exact", "stan"] = "exact",
        sampler_options: Mapping[str, Any] | None = None,
        neighbours: int = 8,
        use_own_hourly: bool = False,
        quality_control: bool = True,
        names: Mapping[str, Hashable] | None = None,
    ) -> xr.Dataset:
        """Draw hourly temperatures that follow the neighbours and honour every recorded extreme.

        No draw passes a recorded Tx or Tn by over half the recording step. With
        ``extremes="sampled"`` each also comes that near to it; a real thermometer's peak may lie
        between two hours.

        Parameters
        ----------
        hourly : xarray.Dataset
            Temperatures in UTC, at stations or on a grid. On the dates that they cover they are the
            neighbours. For other dates they are an archive of how days go in the region.
        model, daily_neighbours, obs_hour, tz, extremes, draws, seed
            As in `correct`.
        tasmax_day_early, tasmin_day_early, step
            As in `correct`.
        sampler, sampler_options, neighbours, use_own_hourly, quality_control, names
            As in `correct`.

        Returns
        -------
        xarray.Dataset
            `tas` by realization, station and UTC hour. By station and `day`, it has the
            diagnostics that `correct` gives, with `recorded_tasmax` and `recorded_tasmin`.

        References
        ----------
        Rischard, M., McKinnon, K. A. and Pillai, N. (2017). Bias correction in daily maximum and
        minimum temperature measurements through Gaussian process modeling. Section 4.
        """
        from xtobias.methods.correction.impute import impute
        from xtobias.methods.jobs.job import Job
        from xtobias.methods.jobs.options import JobOptions

        options = JobOptions(
            neighbours=neighbours,
            use_own_hourly=use_own_hourly,
            quality_control=quality_control,
            extremes=extremes,
            draws=draws,
            seed=seed,
            step=step,
            sampler=sampler,
            sampler_options=sampler_options,
        )
        job = Job.of(
            self._dataset,
            hourly,
            options,
            model=model,
            tz=tz,
            names=names,
            daily_neighbours=daily_neighbours,
        )
        return impute(
            job,
            obs_hour=obs_hour,
            tasmax_day_early=tasmax_day_early,
            tasmin_day_early=tasmin_day_early,
        )

    def infer_obs_hour(
        self,
        hourly: xr.Dataset,
        *,
        model: xr.Dataset | None = None,
        daily_neighbours: xr.Dataset | None = None,
        obs_hour: Any = "infer",
        tz: Any = None,
        extremes: Extremes | None = None,
        score: Literal["likelihood", "concordance"] = "likelihood",
        neighbours: int = 8,
        use_own_hourly: bool = False,
        quality_control: bool = True,
        names: Mapping[str, Hashable] | None = None,
    ) -> xr.Dataset:
        """Find the hour at which this record was read, and when that changed.

        Every day is scored for every hour, and a hidden Markov model joins the days. The scores
        come from the hourly neighbours, and on other dates from the record itself and from
        `daily_neighbours`, whose own hours may be unknown.

        Parameters
        ----------
        hourly : xarray.Dataset
            Temperatures in UTC, at stations or on a grid. On the dates that they cover they are the
            neighbours. For other dates they are an archive of how days go in the region.
        model, daily_neighbours, tz, extremes, neighbours, use_own_hourly, quality_control, names
            As in `correct`.
        obs_hour : optional
            What is known already. "infer" ignores any hour that the record states. "complete" keeps
            those, and a partial history in any form that `correct` takes is kept likewise.
        score : {"likelihood", "concordance"}
            How hourly neighbours are used. "likelihood" compares Tx and Tn with draws from them
            alone. "concordance" is δ of Rischard, McKinnon and Pillai (2017), which imputes the
            record for each hour and is much slower.

        Returns
        -------
        xarray.Dataset
            By station and date: the best history `obs_hour`, the `probability` of each `hour`,
            `tasmax_day_early` and `tasmin_day_early` with their probabilities, and `changed`, which
            is true on the date of a change. `score` is the whole record's log score for each
            steady hour.

        References
        ----------
        Rischard, M., McKinnon, K. A. and Pillai, N. (2017). Bias correction in daily maximum and
        minimum temperature measurements through Gaussian process modeling. Equation 27.

        Wood, S. N. (2010). Statistical inference for noisy nonlinear ecological dynamic systems.
        Nature 466. The manual's page "Reading hours and clocks" has the equations.
        """
        from xtobias.methods.jobs.job import Job
        from xtobias.methods.jobs.options import JobOptions
        from xtobias.methods.obs_hour.infer import infer_obs_hour

        options = JobOptions(
            neighbours=neighbours,
            use_own_hourly=use_own_hourly,
            quality_control=quality_control,
            extremes=extremes,
        )
        job = Job.of(
            self._dataset,
            hourly,
            options,
            model=model,
            tz=tz,
            names=names,
            daily_neighbours=daily_neighbours,
        )
        return infer_obs_hour(job, obs_hour=obs_hour, score=score)
