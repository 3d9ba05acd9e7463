"""Figures stay legible with many stations, long records and awkward names."""

from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from matplotlib import dates

from tests.corrected import corrected, thinned
from tests.diagnostics.test_plots import close_figures, drawn  # noqa: F401
from xtobias.methods.jobs.status import Status
from xtobias.plot import outlines, style


def laid_out(ax):
    ax.figure.draw_without_rendering()
    return ax


def test_names_on_a_map_keep_clear_of_each_other():
    crowd = corrected(25, 1).assign_coords(station=[f"Station number {k}" for k in range(25)])
    ax = laid_out(crowd.tobias.plot.stations())
    boxes = [name.get_window_extent() for name in ax.texts if name.get_visible()]
    assert len(boxes) >= 18
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert not corrected(500, 1).tobias.plot.stations().texts


@pytest.mark.parametrize(
    ("layer", "lon", "lat"),
    [
        ("shores", -7.37, 55.38),  # Malin Head
        ("shores", 180, -16.8),  # Taveuni, on the date line
        ("shores", 360 - 87.6, 41.9),  # Chicago
        ("borders", -109.05, 37),  # the Four Corners
    ],
)
def test_outlines_pass_through_known_places(layer, lon, lat):
    lines = outlines.lines_near(layer, np.array([lon]), np.array([lat]), 1)
    assert np.hypot(*(np.concatenate(lines) - [lon, lat]).T).min() < 0.15
    assert max(np.ptp(line[:, 0]) for line in lines) < 10


def test_a_map_has_its_coast_and_the_open_sea_has_none():
    ax = corrected(1, 1).tobias.plot.stations()
    assert len(drawn(ax, "_shores").get_segments()) > 5
    assert outlines.lines_near("shores", np.array([-40.0]), np.array([30.0]), 3) == []


def test_a_fields_legend_is_clear_of_its_title():
    coords = {"time": [np.datetime64("2020-01-01")], "lat": [38, 40, 42], "lon": [-76, -75.5]}
    field = xr.DataArray(np.ones((1, 3, 2)), coords).to_dataset(name="tas")
    ax = laid_out(field.tobias.plot.field(stations=corrected(1, 1)))
    (title,) = (t for t in ax.findobj(plt.Text) if t.get_text().endswith("UTC"))
    assert not title.get_window_extent().overlaps(ax.get_legend().get_window_extent())


def test_a_long_label_fits_beside_its_axis():
    result = corrected()
    result["tasmax"].attrs["long_name"] = "corrected daily maximum temperature"
    ax = laid_out(result.tobias.combine("tasmax", base=(1991, 2020)).tobias.plot.combined())
    box = ax.yaxis.label.get_window_extent()
    assert 0 <= box.y0 < box.y1 <= ax.figure.bbox.y1
    assert ax.get_ylabel().split()[-2:] == ["temperature", "(°C)"]


def test_a_correction_shows_where_it_is_weak():
    ax = thinned(corrected(1), 0, [3], 31).tobias.plot.correction()
    (shade,) = drawn(ax, "No hourly neighbours").get_paths()
    edges = dates.num2date([shade.vertices[:, 0].min(), shade.vertices[:, 0].max()])
    assert [edge.strftime("%Y-%m") for edge in edges] == ["1990-07", "2010-07"]
    assert dates.num2date(drawn(ax, "Few days").get_xdata()[0]).year == 1994


def test_a_mean_of_flags_is_not_read_as_flags():
    days = corrected(1, 1, "D").sel(time=slice("2020-10", "2020-11"))
    # On half of November's days, this flag has the mean of a thin period's.
    days["status"][0, -15:] |= np.uint32(Status.OUTSIDE_ARCHIVE)
    ax = days.resample(time="MS").mean(keep_attrs=True).tobias.plot.correction()
    assert ax.get_legend_handles_labels()[1] == ["Tx bias ± 2 s.e.", "Tn bias ± 2 s.e."]


def test_a_variogram_names_stations_by_their_whole_identifiers(spring, model):
    ids = ["USW00014734", "USW00094789", "USW00014732"]
    result = spring.assign_coords(station=ids).tobias.variogram(model=model, max_lag=2)
    labels = result.tobias.plot.variogram(station=ids[0]).get_legend_handles_labels()[1]
    assert [label.split(",")[0] for label in labels[:3]] == [f"{ids[0]}–{other}" for other in ids]


@pytest.mark.parametrize("freq", ["YS", "QS-DEC"])
def test_a_single_period_has_an_error_bar(freq):
    one = corrected(1, 1, freq).isel(time=[0])
    (bar,) = one.tobias.plot.correction().containers[0][2][0].get_segments()
    assert np.ptp(bar[:, 1]) == pytest.approx(4 * one.tasmax_standard_error.item(), rel=1e-4)


@pytest.mark.parametrize("freq", ["YS", "QS-DEC"])
def test_the_trend_figure_draws_the_trends_that_it_states(freq):
    result = corrected(2, 20, freq)
    ax = result.tobias.plot.trend("tasmin", station="S1")
    values, line = ax.lines[0].get_ydata(), ax.lines[1].get_ydata()
    slope = np.polyfit(np.arange(20) / 10, values, 1)[0]
    assert (line[-1] - line[0]) / 1.9 == pytest.approx(slope)
    assert slope == pytest.approx(result.tobias.trend().recorded_tasmin_trend[1].item(), abs=0.01)
    assert ax.lines[0].get_label().startswith(f"Recorded: −{-slope:.2f} ±")
    assert ax.texts[0].get_text() == "17:00 → 07:00"
    assert result.tobias.combine("tasmax").tobias.plot.trend().has_data()


@pytest.mark.parametrize("name", ["$x^$", r"\$a$ $", "_hidden", "red\x1b[31m\n", "$" * 99])
def test_a_name_stays_text(name, recwarn):
    result = corrected(1, 4).assign_coords(station=[name])
    result["tasmax"].attrs |= {"long_name": name}
    coverage = xr.DataArray([[0.5]], {"station": [name], "level": [0.5]})
    ax = coverage.to_dataset(name="coverage").tobias.plot.calibration()
    assert ax.get_legend().get_texts()[0].get_text() == style.text(name)
    laid_out(ax)
    regional = result.tobias.combine("tasmax").tobias.plot
    for figure in (result.tobias.plot.stations, result.tobias.plot.correction, regional.combined):
        laid_out(figure(ax=plt.subplots()[1]))
    assert not [warning for warning in recwarn if "Glyph" in str(warning.message)]
