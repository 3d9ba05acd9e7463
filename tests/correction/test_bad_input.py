import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.factories import flagged, hidden, network
from xtobias import TobiasWarning
from xtobias.kernels import Matern

DAILY, HOURLY, TRUTH = hidden(network(days=12))


def with_units(dataset, units, convert=lambda x: x):
    return dataset.assign(
        {n: (v.dims, convert(v.data), {"units": units}) for n, v in dataset.items()}
    )


@pytest.mark.parametrize(
    ("daily", "hourly", "message"),
    [
        (DAILY.rename(tasmax="a", tasmin="b").drop_attrs(), HOURLY, "No variable 'tasmax'.*names="),
        (HOURLY, DAILY, "No variable 'tasmax'"),
        (DAILY, HOURLY.drop_attrs(), "no units.*Set them"),
        (with_units(DAILY, "furlong"), HOURLY, "unknown units"),
        (with_units(DAILY, "degC", lambda c: c + 273.15), HOURLY, "look like K"),
        (DAILY.drop_vars("lat"), HOURLY, "no lat and lon.*assign_coords"),
        (DAILY, HOURLY.drop_vars(["lat", "lon"]), "hourly dataset has no lat and lon"),
        (DAILY, network(calendar="noleap"), "convert_calendar"),
        (DAILY, HOURLY.isel(time=[0, 1, 1, 2]), "repeats times"),
        (DAILY.isel(time=[0, 1, 1]), HOURLY, "repeats times"),
        (DAILY, HOURLY.isel(time=slice(None, None, 24)), "fewer than three reports a day"),
        (DAILY, TRUTH, "no hourly neighbour but itself"),
        (DAILY, HOURLY.where(False), "too few valid reports"),
        (DAILY.expand_dims(member=2), HOURLY, "extra dimensions"),
        (DAILY.drop_vars("obs_hour"), HOURLY, "obs_hour='infer'"),
        (DAILY.assign_coords(obs_hour=np.nan), HOURLY, "obs_hour='infer'"),
    ],
)
def test_bad_data_raises_with_the_remedy(daily, hourly, message):
    with pytest.raises(ValueError, match=message):
        daily.tobias.correct(hourly)


@pytest.mark.parametrize(
    "option",
    [
        *({"obs_hour": hour} for hour in (25, -1, 700, "noon", True, [7, 17], {"tasmax": 7})),
        {"obs_hour": xr.full_like(DAILY.tasmax, 1700)},
        {"obs_hour": {"elsewhere": 7}},
        *({"tz": zone} for zone in ("Mars/Olympus", 30)),
        {"extremes": "hourly"},
        {"draws": 0},
        {"seed": 0.5},
        {"freq": "W"},
        {"target_hour": 25},
        {"keep_draws": "no"},
        {"step": 0},
        {"sampler": "gibbs"},
        {"sampler_options": {"k": 10}},
        {"neighbours": 0},
        {"model": HOURLY},
        {"names": {"high": "tasmax"}},
        {"tasmax_day_early": "yes"},
    ],
    ids=lambda option: next(iter(option)),
)
def test_a_bad_argument_raises_at_once_by_name(option, no_compute):
    with no_compute(), pytest.raises(ValueError, match=next(iter(option))):
        DAILY.tobias.correct(HOURLY.chunk(), **option)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"start": ["2001-01-01"]}, "lacks the columns"),
        ({"start": ["01/02/2001"], "obs_hour": 7}, "year-month-day"),
        ({"start": ["2001-02-30"], "obs_hour": 7}, "does not exist"),
        ({"start": ["2001-01-01"] * 2, "obs_hour": [7, 8]}, "two reading hours"),
    ],
)
def test_a_bad_history_raises(columns, message):
    with pytest.raises(ValueError, match=message):
        DAILY.tobias.correct(HOURLY, obs_hour=pd.DataFrame(columns))


def test_bad_kernels_raise():
    with pytest.raises(ValueError, match="sumprod"):
        HOURLY.tobias.fit("matern")
    with pytest.raises(ValueError, match="Add \\+ Noise"):
        HOURLY.tobias.fit(Matern("time", scale=3))


@pytest.mark.parametrize(
    "change",
    [
        lambda d: with_units(d, "K", lambda c: c + 273.15),
        lambda d: with_units(d, "°F", lambda c: c * 1.8 + 32),
        lambda d: d.isel(time=slice(None, None, -1)),
        lambda d: d.rename(station="site", time="date", lat="latitude", lon="longitude"),
        lambda d: d.rename({name: name.replace("as", "").upper() for name in d}),
        lambda d: d.reset_coords(),
        lambda d: d.assign_coords(station=d.station.to_numpy().astype("S")),
        lambda d: d.assign_coords(station=d.station.to_numpy().astype("T")),
        lambda d: d.squeeze(),
    ],
)
def test_other_ways_to_hold_the_data_give_the_same_result(model, change):
    expected = DAILY.tobias.correct(HOURLY, model=model)
    found = change(DAILY).tobias.correct(change(HOURLY), model=model)
    xr.testing.assert_allclose(found[["tasmax", "tas"]], expected[["tasmax", "tas"]], atol=0.15)


def test_wrong_units_in_lazy_data_warn_when_they_are_read(model):
    kelvin = with_units(DAILY, "degC", lambda c: c + 273.15).chunk()
    with pytest.warns(TobiasWarning, match="Check its units"):
        kelvin.tobias.correct(HOURLY, model=model).compute()
    kelvin = with_units(HOURLY, "degC", lambda c: c + 273.15).chunk()
    with pytest.warns(TobiasWarning) as caught:
        DAILY.tobias.correct(kelvin, model=model).compute()
    assert any("Check their units" in str(warning.message) for warning in caught)


def test_neighbours_on_the_wrong_side_of_the_globe_warn(model):
    with pytest.warns(TobiasWarning, match="signs of lat and lon"):
        DAILY.tobias.correct(HOURLY.assign_coords(lat=-HOURLY.lat).chunk(), model=model)


def test_dates_that_the_hourly_record_lacks_are_corrected_without_a_warning(model):
    earlier = network(days=60, start="1990-05-10").isel(station=slice(1, None))
    result = DAILY.tobias.correct(earlier, model=model)
    assert flagged(result, "no_neighbours").all()
    assert result.tasmax.notnull().all()
