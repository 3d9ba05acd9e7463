"""The Bureau of Meteorology's Climate Data Online, with a file for each element.

Its page "About air temperature data" says that both are read at 09:00 local time, that Tx is filed
under the day before, and that missed readings accumulate. Quality "N" only means not yet checked.
"""

from xtobias.io.readers.formats.description import Format
from xtobias.io.readers.tables.positions import position_in_notes
from xtobias.io.readers.tables.rows import Rows
from xtobias.io.readers.windows import DayWindow


def _complete(rows: Rows) -> None:
    """Restore the number's zeros, and take the position from the note that comes with the data."""
    stations = rows["station"].rewrite(lambda word: word.zfill(6) if word.isdigit() else word)
    rows.columns["station"] = stations
    for label in filter(str.isdigit, stations.words):
        for note in rows.table.source.beside(f"IDCJAC*_{label}_*Note.txt")[:1]:
            rows.intake.positions.setdefault(label, position_in_notes(list(note.lines()), note))


DAILY = Format(
    name="the Bureau of Meteorology",
    marks=(
        "Days of accumulation of maximum temperature|Days of accumulation of minimum temperature",
    ),
    companions=("IDCJAC*Note.txt",),
    columns={
        "station": "Bureau of Meteorology station number|Station number",
        "year": "Year",
        "month": "Month",
        "day": "Day",
        "tasmax": "Maximum temperature",
        "tasmin": "Minimum temperature",
        "tasmax_days": "Days of accumulation of maximum temperature",
        "tasmin_days": "Days of accumulation of minimum temperature",
    },
    windows={"tasmax": DayWindow(9, day_early=True), "tasmin": DayWindow(9)},
    complete=_complete,
)
