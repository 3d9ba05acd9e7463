"""`fit_spectral` and `interpolate` as a user meets them."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xtobias
from tests.spectral import synthetic
from xtobias.methods.spectral import interpolate
from xtobias.numerics.spectral.screening import ReportStatus

SITES = xr.Dataset(
    coords={
        "station": ["farm", "hill", "barn"],
        "lat": ("station", [37.0, 37.2, 37.0]),
        "lon": ("station", [-97.0, -96.5, -97.5]),
    }
)
GRID = xr.Dataset(coords={"lat": [36.8, 37.0, 37.2], "lon": [-97.5, -97.0, -96.5, -96.0]})


@pytest.fixture(scope="module")
def network():
    return synthetic.simulate(7, 4, 60)[["tas", "rsds"]]


@pytest.fixture(scope="module")
def model(network):
    return network.tobias.fit_spectral()


@pytest.fixture(scope="module")
def ensemble(network, model):
    return network.tobias.interpolate(SITES, model=model, draws=5)


@pytest.fixture(scope="module")
def gridded(network, model):
    return network.tobias.interpolate(GRID, model=model, draws=5)


def test_the_result_is_labelled(network, model, ensemble):
    assert ensemble.tas.dims == ("realization", "station", "time")
    assert isinstance(ensemble.tas.data, np.ndarray)
    assert ensemble.station.values.tolist() == ["farm", "hill", "barn"]
    assert ensemble.tas.attrs["standard_name"] == "air_temperature"
    assert ensemble.attrs["xtobias_method"] == "interpolate"
    xr.testing.assert_equal(ensemble.time, network.time)
    assert all("long_name" in variable.attrs for variable in model.variables.values())


def test_the_model_defaults_to_a_fit_and_the_seed_matters(network, model, ensemble):
    xr.testing.assert_identical(network.tobias.interpolate(SITES, draws=5), ensemble)
    other = network.tobias.interpolate(SITES, model=model, draws=5, seed=1)
    assert (other.tas != ensemble.tas).all()


def test_lazy_results_equal_eager_ones(network, model, ensemble, no_compute):
    lazy = network.chunk(station=3, time=25)
    with no_compute():
        lazy_model = lazy.tobias.fit_spectral()
        result = lazy.tobias.interpolate(SITES, model=lazy_model, draws=5)
    xr.testing.assert_identical(lazy_model.compute(), model)
    xr.testing.assert_identical(pickle.loads(pickle.dumps(result)).compute(), ensemble)


def test_station_order_changes_nothing(network, model, ensemble):
    shuffled = network.isel(station=[3, 6, 0, 5, 1, 4, 2], time=slice(None, None, -1)).transpose()
    refit = shuffled.tobias.fit_spectral()
    xr.testing.assert_identical(refit.sel(station=network.station), model)
    result = shuffled.tobias.interpolate(SITES.isel(station=[2, 0]), model=refit, draws=3)
    xr.testing.assert_allclose(
        result, ensemble.isel(station=[2, 0], realization=slice(3)), rtol=0, atol=1e-9
    )


@pytest.mark.parametrize(("sites", "chunks"), [(3, ((1, 1, 1), (2, 2))), (9, ((2, 1), (4,)))])
def test_a_grid_is_lazy_over_draws_and_cells(network, model, gridded, monkeypatch, sites, chunks):
    monkeypatch.setattr(interpolate, "_BLOCK_SITES", sites)
    monkeypatch.setattr(interpolate, "_BLOCK_DRAWS", 2)
    lazy = network.chunk().tobias.interpolate(GRID, model=model, draws=5)
    assert lazy.tas.chunks == ((2, 2, 1), (96,), *chunks)
    xr.testing.assert_allclose(lazy.compute(), gridded, rtol=0, atol=1e-9)


def test_a_cell_equals_the_point_at_its_centre(ensemble, gridded):
    assert gridded.tas.dims == ("realization", "time", "lat", "lon")
    cells = gridded.tas.sel(lat=SITES.lat, lon=SITES.lon).transpose(*ensemble.tas.dims)
    np.testing.assert_allclose(cells, ensemble.tas, rtol=0, atol=1e-9)


def test_a_curved_grid_keeps_its_names_and_uses_its_terrain(network, model):
    lat, lon = np.meshgrid([37.0, 37.01], [-97.0, -97.01], indexing="ij")
    terrain = xr.Dataset(
        {"alt": (("y", "x"), [[200.0, 200.0], [700.0, 700.0]])},
        {"latitude": (("y", "x"), lat), "longitude": (("y", "x"), lon)},
    )
    tas = network.tobias.interpolate(terrain, model=model, draws=20).tas
    assert {"latitude", "longitude", "alt"} <= set(tas.coords)
    assert tas.diff("y").mean() == pytest.approx(500 * synthetic.LAPSE_RATE, abs=0.7)


def test_partly_known_elevation_warns(network, model, ensemble):
    sites = SITES.assign_coords(elevation=("station", [300, np.nan, 300]))
    with pytest.warns(xtobias.TobiasWarning, match="Elevation is ignored"):
        result = network.tobias.interpolate(sites, model=model, draws=5)
    np.testing.assert_array_equal(result.tas, ensemble.tas)


@pytest.mark.parametrize(
    ("lat", "lon", "remedy"),
    [
        (-7.0, 37.0, "Swap lat and lon"),
        (37.0, 7.0, "sign of lon"),
        (-37.0, -7.0, "sign of lat"),
        (45.0, -7.0, "add stations"),
    ],
)
def test_sites_far_from_the_network_warn(lat, lon, remedy):
    network = synthetic.simulate(4, 2, 60, lon=-7)
    model = network.tobias.fit_spectral(kind="stationary")
    for sites in ({"lat": [lat], "lon": [lon]}, {"lat": ("x", [lat]), "lon": ("x", [lon])}):
        with pytest.warns(xtobias.TobiasWarning, match=f"1 of the 1 sites .* km .*{remedy}"):
            network.tobias.interpolate(xr.Dataset(coords=sites), model=model, draws=1)


def test_the_sun_gives_away_a_network_that_is_swapped_with_its_sites():
    network = synthetic.simulate(5, 8, 60, lat=53, lon=-8)
    swapped = network.rename(lat="lon", lon="lat")
    with pytest.warns(xtobias.TobiasWarning, match="warmest near 1[56]:00 UTC.*swapped") as caught:
        swapped.tobias.interpolate(swapped, draws=1)
    assert len(caught) == 1
    model = network.tobias.fit_spectral(kind="stationary")
    with pytest.warns(xtobias.TobiasWarning, match="by the sun"):
        swapped.tobias.interpolate(swapped, model=model, draws=1)


def test_a_station_gets_its_readings_back_and_draws_in_its_gaps(network, model):
    gappy = network.copy(deep=True)
    gappy.tas[0, 30:50] = np.nan
    tas = gappy.tobias.interpolate(network, model=model, draws=9).tas
    assert abs(tas - gappy.tas).max() < 1e-9
    assert (tas[:, 0, 30:50].std("realization") > 0.05).all()


def test_faults_are_flagged_and_an_outage_is_left_empty(network):
    faulty = network.copy(deep=True)
    faulty.tas[1, 10], faulty.tas[2] = -999, np.nan
    faulty = faulty.drop_isel(time=[20, *range(50, 60)])
    model = faulty.tobias.fit_spectral()
    result = faulty.tobias.interpolate(SITES, model=model, draws=2)
    assert model.status[1, 10] == ReportStatus.IMPLAUSIBLE
    assert model.site_mean.isnull().values.tolist() == [False, False, True] + [False] * 4
    assert result.status[20] & ReportStatus.SHORT_GAP
    assert (result.status & ReportStatus.STATION_UNUSED).all()
    assert np.flatnonzero(result.status & ReportStatus.OUTAGE).tolist() == list(range(50, 60))
    assert (result.tas.isnull() == ((result.status & ReportStatus.OUTAGE) > 0)).all()


def test_stations_may_share_a_position(network):
    twins = network.assign_coords(
        {k: network[k].copy(data=network[k][[0, 0, 2, 3, 4, 5, 6]]) for k in ("lat", "lon")}
    )
    assert twins.tobias.interpolate(SITES, draws=9).tas.std("realization").max() < 4


def test_units_and_names_are_found(network, ensemble):
    foreign = network.rename(tas="reading", rsds="solar_radiation", station="site")
    foreign["reading"] = (foreign.reading * 1.8 + 32).assign_attrs(units="degF")
    foreign["solar_radiation"] = foreign.solar_radiation / 1000
    result = foreign.tobias.interpolate(SITES, draws=5, names={"tas": "reading"})
    xr.testing.assert_allclose(result, ensemble, atol=0.02)


def test_radiation_may_come_from_some_of_the_stations(network, model):
    central = abs(network.lon + 97).idxmin().item()
    partial = network.assign(light=network.rsds.where(network.station == central))
    refit = partial.tobias.fit_spectral(radiation="light", kind="radiation")
    np.testing.assert_allclose(refit.sunshine, model.sunshine, atol=0.03)


@pytest.mark.parametrize("calendar", ["noleap", "360_day"])
def test_model_calendars(network, calendar):
    times = xr.date_range("2005-10-01", periods=96, freq="h", calendar=calendar, use_cftime=True)
    shifted = network.assign_coords(time=times)
    model = shifted.tobias.fit_spectral(fronts=[times[30]], offsets=(0, 0))
    assert model.front.values.tolist() == [False, True, False, False]
    # The sun rises at 12:30 UTC there in early October.
    assert model.block_start[3] == pytest.approx(12.5, abs=0.15)
    result = shifted.tobias.interpolate(SITES, model=model, draws=2)
    assert result.indexes["time"].equals(times)
    assert result.tobias.plot.band(station="farm").get_xlabel() == "Time (UTC)"


def test_stores_round_trip(network, model, ensemble, gridded, tmp_path):
    model.tobias.to_zarr(tmp_path / "model")
    reopened = xtobias.open_store(tmp_path / "model")
    xr.testing.assert_identical(
        network.tobias.interpolate(SITES, model=reopened, draws=5), ensemble
    )
    for name, sites, expected in (("points", SITES, ensemble), ("grid", GRID, gridded)):
        lazy = network.chunk().tobias.interpolate(sites, model=reopened, draws=5)
        lazy.tobias.to_zarr(tmp_path / name)
        xr.testing.assert_allclose(xtobias.open_store(tmp_path / name), expected)


def test_a_model_with_a_front_survives_its_store(network, tmp_path):
    stormy = synthetic.with_front(network, 40)[["tas"]]
    model = stormy.tobias.fit_spectral(fronts="2005-10-02")
    model.tobias.to_zarr(tmp_path / "model")
    reopened = xtobias.open_store(tmp_path / "model")
    xr.testing.assert_equal(reopened.compute(), model)
    first, second = (stormy.tobias.interpolate(SITES, model=m, draws=2) for m in (model, reopened))
    xr.testing.assert_identical(first, second)


def test_one_block_is_drawn_without_the_others(network, model, gridded, monkeypatch):
    calls, simulate = [], interpolate.simulate
    monkeypatch.setattr(interpolate, "_BLOCK_SITES", 4)
    monkeypatch.setattr(interpolate, "_BLOCK_DRAWS", 2)
    monkeypatch.setattr(interpolate, "simulate", lambda *a: calls.append(a) or simulate(*a))
    lazy = network.chunk().tobias.interpolate(GRID, model=model, draws=5)
    part = {"realization": 3, "lat": 1}
    xr.testing.assert_allclose(lazy.isel(part).compute(), gridded.isel(part), rtol=0, atol=1e-9)
    assert [(len(call[2]), call[-1]) for call in calls] == [(4, range(2, 4))]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda ds: ds.isel(station=[0]), "1 station.*at least 2"),
        (lambda ds: ds.where(ds.station == "s00"), "Only 0 of the 7"),
        (lambda ds: ds.assign(tas=ds.tas.copy(data=np.ones(ds.tas.shape))), "changing readings"),
        (lambda ds: ds.isel(time=slice(30)), "30 times"),
        (lambda ds: ds.isel(time=slice(None, None, 2)), "120 minutes"),
        (lambda ds: ds.assign_coords(time=pd.date_range("2005", periods=96, freq="min")), "1.6 h"),
        (
            lambda ds: ds.assign_coords(
                time=ds.time + (ds.time.dt.day == 2) * np.timedelta64(7, "m")
            ),
            "irregular",
        ),
        (
            lambda ds: ds.assign_coords(
                time=ds.time + (ds.time.dt.day == 4) * np.timedelta64(99, "D")
            ),
            "unbroken",
        ),
        (lambda ds: ds.expand_dims(height=2), "Select one value"),
        (lambda ds: ds.drop_vars("lat"), "no lat and lon"),
        (lambda ds: ds.assign(ghi=ds.rsds), "Name one"),
    ],
)
def test_bad_records_are_refused(network, spoil, message):
    with pytest.raises(ValueError, match=message):
        spoil(network).tobias.fit_spectral()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "fancy"}, "'stationary'"),
        ({"radiation": "sun"}, "radiation=False"),
        ({"fronts": "2005-11-01"}, "from '2005-10-01' to '2005-10-04'"),
        ({"offsets": 60}, "not a pair"),
        ({"offsets": (60, 6000)}, "-720 to 720"),
    ],
)
def test_bad_options_are_refused_before_computing(network, no_compute, options, message):
    with no_compute(), pytest.raises(ValueError, match=message):
        network.chunk().tobias.fit_spectral(**options)


def test_bad_requests_are_refused(network, model):
    for record, options, message in [
        (network.isel(station=[0, 1]), {"model": model}, "at least 3"),
        (network.isel(time=slice(72)), {"model": model}, "particular days"),
        (network, {"model": network}, "not a spectral model"),
        (network, {"model": model.isel(block=slice(3))}, "lost part"),
        (network, {"model": model.isel(regime=0)}, "lost part"),
        (network, {"model": model.isel(time=0)}, "lost part"),
        (network, {"model": model.drop_vars("slow_scale")}, "not a spectral model"),
        (network, {"draws": 0}, "draws=0"),
    ]:
        with pytest.raises(ValueError, match=message):
            record.tobias.interpolate(SITES, **options)
    with pytest.raises(TypeError, match="not a Dataset"):
        network.tobias.interpolate([(37, -97)], model=model)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def test_the_band_shows_the_ensemble(ensemble, gridded):
    truth = ensemble.isel(realization=0)
    ax = ensemble.tobias.plot.band(station="hill", truth=truth)
    lines = {line.get_label(): line.get_ydata() for line in ax.lines}
    hill = ensemble.tas.sel(station="hill")
    np.testing.assert_allclose(lines["Mean"], hill.mean("realization"))
    np.testing.assert_allclose(lines["Measured"], hill[0])
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == hill.max()
    assert gridded.sel(lat=37, lon=-97).tobias.plot.band().get_ylabel() == "Temperature (°C)"
    with pytest.raises(ValueError, match="station="):
        ensemble.tobias.plot.band()


def test_the_map_shows_one_time(network, ensemble, gridded):
    time = "2005-10-02 18:00"
    _, ax = plt.subplots()
    assert gridded.tobias.plot.field(time=time, statistic="spread", stations=network, ax=ax) is ax
    spread = gridded.tas.sel(time=time).std("realization", ddof=1)
    np.testing.assert_allclose(ax.collections[0].get_array(), spread)
    one = ensemble.sel(time=time, realization=2)
    np.testing.assert_allclose(one.tobias.plot.field().collections[0].get_array(), one.tas)
    for bad in (None, "2005-10-02", "1999-01-01 00:00"):
        with pytest.raises(ValueError, match="Choose one of the times"):
            gridded.tobias.plot.field(time=bad)
