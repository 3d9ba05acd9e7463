"""What each adaptation of the default model earns: the table of docs/model.md.

Each is switched off alone, through its constants, at stations that guided the tuning. Errors are
given as a percentage above the whole model's. The first row only changes the seed.
"""

import warnings
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks.accuracy import HOURS, Suite, hidden, scores
from benchmarks.networks import NETWORKS
from xtobias import TobiasWarning
from xtobias.numerics.constants import archive, errors, neighbours, site

NEVER = 1e9
SWITCHES = {
    "Night-time cooling": {site: {"NIGHT_SD": 0, "SEASONAL_NIGHT_SD": 0}},
    "Size of the normal cycle": {site: {"CYCLE_SD": 0, "SEASONAL_CYCLE_SD": 0}},
    "Size of the weather": {site: {"WEATHER_CYCLE_SD": 0, "SLOW_WEATHER_SD": 0}},
    "Lags": {site: {"LAG_SD": 0, "WEATHER_LAG_SD": 0}},
    "Likeness to each neighbour": {
        site: {"NEIGHBOUR_CYCLE_SD": 0, "NEIGHBOUR_WEATHER_SD": 0, "NEIGHBOUR_BY_DAY_SD": 0}
    },
    "Seasonal terms": {
        site: {"SEASONAL_LEVEL_SD": 0, "SEASONAL_NIGHT_SD": 0, "SEASONAL_CYCLE_SD": 0}
    },
    "Traits from all years": {site: {"LASTING_SHARE": 0}},
    "Robust weights": {site: {"HUBER_SDS": NEVER}},
    "The site's variance ratio": {site: {"VARIANCE_PRIOR_COUNT": NEVER}},
    "Errors of shape": {site: {"SHAPE_SD": 0, "SHAPE_ERROR_SHARE": 0}},
    "Skew": {site: {"SKEW": (0, 1)}},
    "Misfit by season and hour": {errors: {"SEASON_PRIOR_COUNT": NEVER}},
    "Misfit of the moment": {errors: {"WEATHER_PRIOR_COUNT": NEVER}},
    "Doubt about the swing": {errors: {"SWING_SD": 0}},
    "Excess by the sun's height": {errors: {"EXCESS_AT_NIGHT": 0.45, "EXCESS_AT_ZENITH": 0.45}},
    "Lapse rate": {neighbours: {"LAPSE_RATE": 0}},
    "The archive beside neighbours": {
        archive: {"ARCHIVE_WEIGHT": (0, 0, 0, 0, 1), "NEIGHBOUR_WEIGHT": (1, 1, 1, 1, 0)}
    },
}
STATIONS = {
    "Iowa": (("KALO", "KDSM", "KMCW"), None),
    "Ireland": (("MULLINGAR", "MACE HEAD", "MARKREE"), None),
    "Pernambuco": (("A341", "A351"), None),
    "Mantiqueira": (("A769", "A531"), ("2022", "2023")),
}


def table(seed: int = 0) -> pd.DataFrame:
    suites = [Suite(NETWORKS[k].folder, NETWORKS[k].tz, *own) for k, own in STATIONS.items()]
    cases = [hidden(suite, label) for suite in suites for label in suite.stations]
    return pd.DataFrame(scores(case, HOURS[k % 2], seed=seed) for k, case in enumerate(cases))


def main() -> None:
    warnings.simplefilter("ignore", TobiasWarning)
    whole, sizes = table(), ["hourly MSE", "daily", "monthly"]

    def against_whole(other: pd.DataFrame) -> dict[str, float]:
        miss = (other["90% cover"] - 0.9).abs().mean()
        return {
            **(100 * np.expm1(np.log(other[sizes] / whole[sizes]).mean())),
            "cover miss": 100 * miss,
        }

    rows = {"Another seed": against_whole(table(seed=1))}
    for name, modules in SWITCHES.items():
        with ExitStack() as stack:
            for module, values in modules.items():
                stack.enter_context(patch.multiple(module, **values))
            rows[name] = against_whole(table())
    print(pd.DataFrame(rows).T.round(1).to_string())


if __name__ == "__main__":
    main()
