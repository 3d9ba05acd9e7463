import numpy as np

from xtobias.numerics.screening.record import outliers


def test_a_single_reading_is_judged_against_its_own_season():
    departure = np.where(np.arange(120) < 60, 2.0, -2.0)
    departure[[20, 40, 100]] += [9, 11, 11]
    first = 24 * np.arange(120)
    found = outliers(departure, np.zeros(2880), np.ones(2880), first, first + 24)
    assert np.flatnonzero(found).tolist() == [40, 100]
