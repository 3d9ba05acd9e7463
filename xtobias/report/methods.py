"""A methods paragraph for what was really run, with the works to cite for it."""

from typing import Any

import xarray as xr

from xtobias.methods.analysis.summary import clock_time
from xtobias.methods.obs_hour.stated import asks_inference
from xtobias.numerics.constants.periods import MIN_COVERAGE
from xtobias.stations.cf import options_of
from xtobias.stations.text import printable

# Each work, under the words by which the paragraph cites it.
_WORKS = {
    "Allen and DeGaetano": "Allen, R. J. and DeGaetano, A. T. (2001). Estimating missing daily "
    "temperature extremes using an optimized regression approach. International Journal of "
    "Climatology 21, 1305–1319.",
    "Harville": "Harville, D. A. (1974). Bayesian inference for variance components using only "
    "error contrasts. Biometrika 61, 383–385.",
    "Rischard": "Rischard, M., McKinnon, K. A. and Pillai, N. (2017). Bias correction in daily "
    "maximum and minimum temperature measurements through Gaussian process modeling.",
    "RomanM": "RomanM. Combining Stations (Plan B).",
}


def account(result: xr.Dataset, rows: xr.Dataset, *, has_trends: bool) -> dict[str, Any]:
    """Return the paragraph, its citations and the options, given a result and its summary."""
    options = options_of(result)
    sentences = _correction(result, rows, options)
    sentences.append(
        f"Means over periods with under {MIN_COVERAGE:.0%} of their days recorded were left out."
    )
    if result.sizes["station"] > 1:
        sentences.append(
            "The stations were combined by least squares, with one offset for each (RomanM)."
        )
    if has_trends:
        sentences.append(
            "Trends are least-squares slopes of the yearly means. Their 95% intervals treat the "
            "weather as a first-order autoregression, whose parameters are integrated out "
            "(Harville, 1974), and "
            + (
                "include the spread of the draws' trends."
                if "realization" in result.dims
                else "leave out the error of the correction, as the draws were not kept."
            )
        )
    sentences.append("Station moves and changes of instrument or exposure were not corrected.")
    paragraph = printable(" ".join(sentences))
    return {
        "methods": paragraph,
        "citations": [work for cited, work in _WORKS.items() if cited in paragraph],
        "options": [f"{printable(key)} = {printable(value)}" for key, value in options.items()],
    }


def _correction(result: xr.Dataset, rows: xr.Dataset, options: dict[str, Any]) -> list[str]:
    count, flags = result.sizes["station"], " ".join(rows["flags"].to_numpy())
    version = result.attrs.get("xtobias_version", "")
    sentences = [
        f"Daily maximum and minimum temperatures at {count:,} station{'s' * (count > 1)} were "
        f"corrected for the time of observation with {f'xtobias {version}'.strip()}, which builds "
        "on Rischard, McKinnon and Pillai (2017)."
    ]
    if not {"draws", "seed", "sampler", "target_hour"} <= options.keys():
        return [*sentences, "This result no longer states the options with which it was made."]
    condition = (
        "under a smooth approximation of the recorded extremes, sampled with Stan"
        if options["sampler"] == "stan"
        else "so as to meet every usable recorded extreme"
    )
    sentences.append(
        f"For each station, {options['draws']} series of hourly temperatures were drawn (seed "
        f"{options['seed']}) from a Gaussian process, {condition}, and were read again as days "
        f"that end at {clock_time(options['target_hour'])} local standard time."
    )
    if rows["neighbour_share"].max() > 0 and "neighbours" in options:
        sentences.append(f"Up to {options['neighbours']} hourly neighbours served at any one time.")
    if "no_neighbours" in flags:
        sentences.append(
            "On dates without hourly neighbours, the course of a day was learnt from the hourly "
            "data of other dates."
            if "days_recorded" in result
            else "Dates without hourly neighbours rest on the model's daily cycle alone."
        )
    if options.get("daily_neighbours"):
        sentences.append("Other daily records served as neighbours too.")
    sentences.append(_reading_hours(options.get("obs_hour")))
    if options.get("quality_control"):
        sentences.append("Improbable readings and faulty hourly reports were left out.")
    if "infilled_record" in flags:
        sentences.append(
            "Some readings had been filled in from other stations, by a routine that builds on "
            "Allen and DeGaetano (2001)."
        )
    return sentences


def _reading_hours(obs_hour: object) -> str:
    if obs_hour == "infer":
        return "The reading hours were inferred from the data."
    if asks_inference(obs_hour):
        return "Reading hours that were not stated were inferred from the data."
    return "The reading hours were taken as they were stated."
