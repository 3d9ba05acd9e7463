"""Planting faults, and hearing what a call says about them."""

import warnings

import numpy as np

from tests.factories import flagged
from xtobias import TobiasWarning

ELEMENTS = ("tasmax", "tasmin")


def heard(call, *args, **options):
    """Return a call's computed result, and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", TobiasWarning)
        result = call(*args, **options).compute()
    return result, [str(w.message) for w in caught if w.category is TobiasWarning]


def changed(dataset, change, times=slice(None), stations=slice(None), names=None):
    """Return a copy in which some values, chosen by position, have been through a function."""
    dataset = dataset.copy(deep=True)
    for name in names or dataset.data_vars:
        values = dataset[name].to_numpy()
        values[stations, times] = change(values[stations, times])
    return dataset


def hours_of(days):
    return slice(24 * days.start, 24 * days.stop)


def fahrenheit(celsius):
    return 1.8 * celsius + 32


def ahead(hours):
    """Return the change to a series that a clock so many hours ahead makes."""
    return lambda values: np.roll(values, hours, axis=-1)


def left_out(result):
    return flagged(result, "tasmax_improbable") | flagged(result, "tasmin_improbable")


def errors(result, true):
    return (result[list(ELEMENTS)] - true[list(ELEMENTS)]).to_dataarray()
