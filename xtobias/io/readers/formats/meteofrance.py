"""Météo-France's "données climatologiques de base". The quality code 2 is "doubtful".

Mainland hours are UTC. There Tn is for 18:00 to 18:00, and Tx for 06:00 to 06:00 of the next day;
the times of the extremes, HTN and HTX, pile up at just those ends. Overseas, whose numbers start
with 97 or 98, each place keeps its own clock.
"""

import numpy as np

from xtobias.io.readers.formats.description import Format, Windows
from xtobias.io.readers.tables.clocks import standard_time
from xtobias.io.readers.tables.rows import Cells, Rows
from xtobias.io.readers.tables.table import Table
from xtobias.io.readers.windows import UTC, DayWindow
from xtobias.numerics.common.arrays import Bools, Floats

_LABELS = {"station": "NUM_POSTE", "lat": "LAT", "lon": "LON", "elevation": "ALTI"}


def _clean(cells: Cells, table: Table) -> None:
    if "station" in cells:
        cells["station"] = cells["station"].rewrite(lambda w: w.zfill(8) if w.isdigit() else w)


def _is_overseas(rows: Rows) -> Bools:
    return rows["station"].test(lambda label: label.startswith(("97", "98")))


def _windows(rows: Rows) -> Windows:
    if (overseas := _is_overseas(rows)).all():
        return {}
    high, low = (np.where(overseas, np.nan, hour) for hour in (6, 18))
    return {"tasmax": DayWindow(high, UTC, day_early=True), "tasmin": DayWindow(low, UTC)}


def _clock(rows: Rows) -> Floats | float:
    overseas = _is_overseas(rows)
    return np.where(overseas, standard_time(rows), UTC) if overseas.any() else UTC


DAILY = Format(
    name="Météo-France",
    marks=("NUM_POSTE", "AAAAMMJJ"),
    columns=_LABELS
    | {"time": "AAAAMMJJ", "tasmax": "TX", "tasmin": "TN"}
    | {"tasmax_quality": "QTX", "tasmin_quality": "QTN"},
    unit="degC",
    windows=_windows,
    zone="UTC",
    failed="2",
    clean=_clean,
)
HOURLY = Format(
    name="Météo-France",
    marks=("NUM_POSTE", "AAAAMMJJHH"),
    columns=_LABELS | {"time": "AAAAMMJJHH", "tas": "T", "tas_quality": "QT"},
    unit="degC",
    clock=_clock,
    failed="2",
    clean=_clean,
)
