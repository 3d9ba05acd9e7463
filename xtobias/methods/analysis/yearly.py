"""A corrected series beside its record, averaged over periods long enough to show."""

import xarray as xr

from xtobias.methods.analysis.timeline import (
    Timeline,
    mean_of_draws,
    period_means,
    period_share,
    recorded_beside,
)
from xtobias.numerics.constants.periods import MIN_COVERAGE
from xtobias.stations.periods import Frequency


def years_of(timeline: Timeline) -> Frequency:
    """Return the years that its periods make up. Those of the seasons start in December."""
    own = timeline.frequency
    return Frequency(12, own.shift + 9 if own.months == 3 and own.shift else own.shift)


def before_and_after(dataset: xr.Dataset, name: str, frequency: Frequency) -> xr.Dataset:
    """Return a variable's means, and any `recorded_<name>`, with NaN for thin periods. It is lazy.

    As in `correct`, a recorded mean is the corrected one plus the mean bias.
    """
    timeline, values, recorded = Timeline.of(dataset), dataset[name], recorded_beside(dataset, name)
    if frequency != timeline.frequency:
        means, present = period_means(values, timeline, frequency)
        means = means.where(present == 1).assign_attrs(values.attrs)
        if recorded is not None:
            bias, _ = period_means(recorded - mean_of_draws(values), timeline, frequency)
            recorded = mean_of_draws(means) + bias
        values = means
    if (share := period_share(dataset, frequency)) is not None:
        values = values.where(share >= MIN_COVERAGE)
    if recorded is None:
        return values.to_dataset(name=name)
    values = values.where(recorded.notnull())
    recorded = recorded.where(mean_of_draws(values).notnull())
    units = {key: value for key, value in values.attrs.items() if key.startswith("units")}
    return xr.Dataset({name: values, f"recorded_{name}": recorded.drop_attrs().assign_attrs(units)})
