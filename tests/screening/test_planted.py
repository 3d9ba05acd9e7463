"""Whatever is planted, a value is within its error, or it is flagged and the cause is named."""

import numpy as np
import pytest
import xarray as xr

from tests.factories import hidden, network
from tests.screening.planting import ELEMENTS, ahead, changed, errors, fahrenheit, heard, hours_of

DAYS = 120


def shift(rng):
    # A smaller one is taken for a move of the station, and then the record is the truth.
    size = rng.uniform(7, 25) * rng.choice([-1, 1])
    return lambda values: values + size


def constant(rng):
    value = rng.choice([0.0, 12.0, -17.8, 30.0])
    return lambda values: 0 * values + value


def unit(rng):
    return rng.choice(
        [fahrenheit, lambda c: c + 273.15, lambda c: 10 * c, lambda c: (c - 32) / 1.8]
    )


def clock(rng):
    return ahead(rng.integers(5, 12) * rng.choice([-1, 1]))


# Where each kind is planted, its change, its fewest days, and what the warning must say.
KINDS = [
    ("record", shift, 4, "record is shifted"),
    ("record", constant, 4, "record is stuck"),
    ("record", unit, 11, "record is not in its stated unit"),
    ("record", lambda _: ahead(-1), 30, "tasmin_day_early=True"),
    ("neighbour", clock, 20, "clock of some hourly stations"),
    ("neighbours", clock, 20, "clock of some hourly stations"),
    ("neighbour", unit, 11, "stations are not in their stated unit"),
    ("neighbour", shift, 5, "stations jump away"),
    ("neighbours", lambda _: lambda values: np.nan * values, 15, "No hourly neighbour reported"),
]


@pytest.mark.parametrize("seed", range(36))
def test_a_random_fault(model, seed):
    rng = np.random.default_rng(seed)
    place, make, fewest, cause = KINDS[seed % len(KINDS)]
    start = f"2001-{rng.integers(1, 13):02}-01"
    stations = network(days=DAYS, stations=rng.integers(4, 8), start=start, seed=seed)
    daily, hourly, truth = hidden(stations.assign_coords(elevation=0.0), int(rng.choice([7, 17])))
    length = int(np.exp(rng.uniform(np.log(fewest), np.log(0.6 * DAYS))))
    days = range(first := rng.integers(DAYS - length), first + length)
    if place == "record":
        daily = changed(daily, make(rng), slice(days.start, days.stop))
    else:
        rows = rng.integers(hourly.sizes["station"]) if place == "neighbour" else slice(None)
        hourly = changed(hourly, make(rng), hours_of(days), rows)

    result, messages = heard(daily.chunk().tobias.correct, hourly.chunk(), model=model, draws=32)
    assert any(cause in message for message in messages), messages
    assert all(cause in message or "outside_archive" in message for message in messages), messages
    spread = xr.concat([result[f"{name}_standard_error"] for name in ELEMENTS], "variable")
    # A value that the record pins has almost no spread, but the record is rounded.
    misses = abs(errors(result, truth.tobias.daily_extremes(24, tz=0))) > 3 * spread + 0.5
    # A day ends within the next one's reading, so it also rests on that.
    sound = (result.status == 1) & (result.status.shift(time=-1) == 1)
    assert (misses & sound).any("variable").sum() <= 3
    assert sound.sum() >= DAYS - length - 20
