import numpy as np

import xtobias
from tests.factories import flagged
from xtobias.numerics.screening.record import outliers


def test_a_single_reading_is_judged_against_its_own_season():
    departure = np.where(np.arange(120) < 60, 2.0, -2.0)
    departure[[20, 40, 100]] += [9, 11, 11]
    first = 24 * np.arange(120)
    found = outliers(departure, np.zeros(2880), np.ones(2880), first, first + 24)
    assert np.flatnonzero(found).tolist() == [40, 100]


def test_a_spell_of_sea_breeze_keeps_its_readings():
    airports = xtobias.tutorial.airports()
    daily = airports.tobias.daily_extremes({"EWR": 17, "JFK": 7, "LGA": 18})
    corrected = daily.tobias.correct(airports, draws=4)
    corrected = corrected.sel(station="JFK", time=slice("2013-05-30", "2013-06-03"))
    assert flagged(corrected, "record_doubtful").any()
    assert not (
        flagged(corrected, "tasmax_improbable") | flagged(corrected, "tasmin_improbable")
    ).any()
