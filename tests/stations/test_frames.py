"""The methods take what pandas and pint hand over."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from tests.factories import hidden, network

HOURLY = network(days=8)


def with_units(dataset):
    for variable in dataset.data_vars.values():
        variable.attrs["units"] = "degC"
    return dataset


def through_pandas(dataset):
    return with_units(dataset.to_dataframe().to_xarray())


def nullable(dataset):
    return with_units(dataset.to_dataframe().convert_dtypes().to_xarray())


def stacked(dataset):
    index = pd.MultiIndex.from_product(
        [["coop"], dataset.station.values], names=["network", "code"]
    )
    coords = xr.Coordinates.from_pandas_multiindex(index, "station")
    return dataset.drop_vars("station").assign_coords(coords)


def quantified(dataset):
    quantity = pytest.importorskip("pint").Quantity
    arrays = {
        name: (array.dims, quantity(array.values + 273.15, "kelvin"))
        for name, array in dataset.data_vars.items()
    }
    return dataset.assign(arrays).assign_coords(
        lat=("station", quantity(dataset.lat.values, "deg"))
    )


@pytest.mark.parametrize("change", [through_pandas, nullable, stacked, quantified])
def test_another_form_of_the_same_data_gives_the_same_result(change, model):
    extremes = change(HOURLY).tobias.daily_extremes(7)
    assert_allclose(extremes.tasmax, HOURLY.tobias.daily_extremes(7).tasmax)
    daily, hourly, _ = hidden(HOURLY)
    daily = daily[["tasmax", "tasmin"]].reset_coords()[["tasmax", "tasmin", "lat", "lon"]]
    daily = daily.set_coords(["lat", "lon"])
    options = {"obs_hour": 17, "tz": 0, "model": model, "draws": 20, "extremes": "sampled"}
    expected = daily.tobias.correct(hourly, **options)
    result = change(daily).tobias.correct(change(hourly), **options)
    # The draws follow a station's label, which stacking changes.
    assert_allclose(result.tasmax, expected.tasmax, atol=1 if change is stacked else 0.01)


def test_one_station_s_table_keeps_its_label_and_position():
    table = HOURLY.isel(station=0).to_dataframe().rename_axis("date")
    dataset = table.to_xarray()
    dataset.tas.attrs["units"] = "degC"
    extremes = dataset.tobias.daily_extremes(7)
    assert (extremes.station.item(), extremes.lat.item()) == ("S0", HOURLY.lat[0])


def test_a_station_that_moves_is_still_refused():
    dataset = through_pandas(HOURLY)
    dataset["lat"] = dataset.lat + np.arange(dataset.sizes["time"]) / 100
    with pytest.raises(ValueError, match="one position"):
        dataset.tobias.daily_extremes(7)


def test_the_neighbours_may_be_a_dataframe(model):
    daily, hourly, _ = hidden(HOURLY)
    expected = daily.tobias.correct(hourly, model=model, draws=8)
    table = hourly.to_dataframe()
    with pytest.raises(ValueError, match=r"df\.attrs\['units'\]"):
        daily.tobias.correct(table, model=model)
    labelled = table.reset_index().rename(columns={"tas": "tas (°C)"})
    table.attrs["units"] = "degC"
    for frame in (table, labelled):
        assert_allclose(daily.tobias.correct(frame, model=model, draws=8).tasmax, expected.tasmax)
    with pytest.raises(ValueError, match="read_hourly"):
        daily.tobias.correct(table.reset_index(drop=True), model=model)
