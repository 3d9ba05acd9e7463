"""Real networks, read from the folder of test data, and the scores of an ensemble on them."""

import numpy as np
import pandas as pd
import xarray as xr

from xtobias.numerics.common.sphere import distances, to_cartesian
from xtobias.numerics.common.sun import sun_height


def network(table, **coords):
    """Make a Dataset of a table with a row for each time and a column for each station."""
    coords = {name: ("station", np.asarray(values)) for name, values in coords.items()}
    return xr.Dataset(
        {"tas": (("station", "time"), table.to_numpy().T, {"units": "degC"})},
        {"station": list(table), "time": table.index.to_numpy(), **coords},
    )


def vlinder(folder):
    """28 stations in Flanders, with every run of two hours of one value masked."""
    folder = folder / "subhourly/vlinder"
    rows = pd.read_csv(folder / "demo_datafile.csv.gz", sep=";")
    rows["time"] = pd.to_datetime(rows["Datum"] + " " + rows["Tijd (UTC)"])
    table = rows.pivot(index="time", columns="Vlinder", values="Temperatuur")
    runs = table.apply(lambda tas: tas.groupby(tas.diff().ne(0).cumsum()).transform("size"))
    sites = pd.read_csv(folder / "demo_metadatafile.csv", index_col=0).loc[table.columns]
    return network(table.where(runs < 24), lat=sites.lat, lon=sites.lon)


def ireland(folder):
    """25 hourly stations in 2017."""
    table = pd.read_csv(folder / "ireland_2017/hourly.csv.gz", index_col=0, parse_dates=True)
    sites = pd.read_csv(folder / "ireland_2017/stations.csv", index_col=0).loc[table.columns]
    return network(table, lat=sites.lat, lon=sites.lon, elevation=sites.elev_m)


def england(folder):
    """25 cells of ERA5 over lowland England, taken at random: a flat and smooth field."""
    with xr.open_dataset(folder / "era5/uk_ireland_2019-03_t2m.nc") as grid:
        cells = grid.t2m.sel(lat=slice(52.75, 51.25), lon=slice(-2.25, 0.25)).load()
    cells = cells.stack(cell=["lat", "lon"])
    cells = cells.isel(cell=np.random.default_rng(0).permutation(cells.sizes["cell"])[:25])
    table = pd.DataFrame(cells.to_numpy().astype(float) - 273.15, cells.time.to_numpy())
    return network(table, lat=cells.lat, lon=cells.lon)


def macleish(folder, days=slice(None)):
    """Two stations 130 m apart. Orchard's clock is aligned, day by day, by its light sensor."""
    whately, orchard = (
        pd.read_csv(
            folder / f"subhourly/macleish/{name}_2015.csv.gz", index_col=0, parse_dates=True
        )
        for name in ("whately", "orchard")
    )
    whately = whately.loc[days]
    orchard = orchard.reindex(whately.index)
    lags, day = range(-18, 19), whately.index.date
    light = pd.DataFrame({lag: orchard.par_density.shift(lag) for lag in lags})
    best = light.groupby(day).apply(lambda part: part.corrwith(whately.solar_radiation).idxmax())
    rows = np.arange(len(orchard)) - best[day].to_numpy()
    aligned = orchard.temperature.to_numpy()[rows.clip(0, len(rows) - 1)]
    table = pd.DataFrame({"whately": whately.temperature, "orchard": aligned})
    table.index += pd.Timedelta(hours=5)
    record = network(table, lat=[42.4485, 42.4497], lon=[-72.6805, -72.6805])
    return record.assign(solar_radiation=("time", whately.solar_radiation.to_numpy()))


def inverse_distance(known, sites):
    """Average the reporting stations with weights of one over distance squared."""
    apart = distances(to_cartesian(sites.lat, sites.lon), to_cartesian(known.lat, known.lon))
    weights, tas = apart**-2.0, known.tas.to_numpy()
    with np.errstate(invalid="ignore"):
        return weights @ np.nan_to_num(tas) / (weights @ np.isfinite(tas))


def fit_in_turn(record, folds):
    """Hide every `folds`-th station at a time. Yield them, the others and the others' model."""
    for fold in range(folds):
        hidden = record.isel(station=slice(fold, None, folds))
        known = record.drop_sel(station=hidden.station)
        yield hidden.assign_coords(fold=fold), known, known.tobias.fit_spectral()


def hide_in_turn(record, folds, draws=99):
    return score_fits(fit_in_turn(record, folds), draws)


def score_fits(fits, draws):
    """Return each hidden reading's band and errors."""
    scores = []
    for hidden, known, model in fits:
        tas = known.tobias.interpolate(hidden, model=model, draws=draws).tas.to_numpy()
        # These order statistics hold 90% of a calibrated ensemble's truth, however few the draws.
        low, high = np.quantile(tas, [0.05, 0.95], axis=0, method="weibull")
        truth = hidden.tas
        score = {
            "covered": (low <= truth) & (truth <= high),
            "width": truth.copy(data=high - low),
            "error": tas.mean(axis=0) - truth,
            "idw_error": inverse_distance(known, hidden) - truth,
        }
        score = xr.Dataset(score)
        scores.append(score.where(score.error.notnull() & score.idw_error.notnull()))
    scores = xr.concat(scores, "station", coords="different", compat="equals")
    hours = scores.time.to_numpy().astype("datetime64[s]").astype(float) / 3600
    height = sun_height(hours, scores.lat.to_numpy()[:, None], scores.lon.to_numpy()[:, None])
    return scores.assign(day=(("station", "time"), height > 0))
