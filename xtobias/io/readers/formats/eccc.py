"""Environment and Climate Change Canada's historical data, in its old and new layouts.

Hours are on local standard time, as the files say. A day ends at 06:00 UTC at stations that are
watched round the clock, and at an observer's own hour elsewhere. No file says which kind it is
from, so no window is stated. The legend gives the flags.
"""

from xtobias.io.readers.formats.description import Format
from xtobias.io.readers.tables.clocks import standard_time
from xtobias.io.readers.tables.rows import Rows
from xtobias.io.readers.text.names import says_utc
from xtobias.io.readers.windows import UTC
from xtobias.numerics.common.arrays import Floats

_LABELS = {"station": "Station Name", "identifier": "Climate ID", "time": "Date/Time"}
_LABELS |= {"lat": "Latitude", "lon": "Longitude"}
_INCOMPLETE = r".*\^.*"


def _tell_apart(rows: Rows) -> None:
    """Give each Climate ID its first name, and add the ID if another station has had the name."""
    if "station" in rows.intake.options.columns:
        return
    if "identifier" in rows.columns and all(rows["identifier"].words):
        identifiers = rows["identifier"].rewrite(lambda word: word.removesuffix(".0"))
    elif note := rows.table.note(r"^Climate Identifier\|(\w+)"):
        identifiers = rows["station"].filled_with(note[1])
    else:
        return
    labels = rows.intake.memo.setdefault("Climate IDs", {})
    names = rows["station"].text()
    for code, own in enumerate(identifiers.words):
        if own not in labels:
            name = names[(identifiers.codes == code).argmax()]
            labels[own] = f"{name} ({own})" if name in labels.values() else name
    rows.columns["station"] = identifiers.rewrite(labels.__getitem__)


def _clock(rows: Rows) -> Floats | float:
    return UTC if says_utc(rows["time"].name) else standard_time(rows)


DAILY = Format(
    name="Environment Canada",
    marks=("Date/Time", "Max Temp Flag|Min Temp Flag"),
    columns=_LABELS
    | {"tasmax": "Max Temp", "tasmax_quality": "Max Temp Flag"}
    | {"tasmin": "Min Temp", "tasmin_quality": "Min Temp Flag"},
    failed=_INCOMPLETE,
    accumulated="[AF]",
    complete=_tell_apart,
)
HOURLY = Format(
    name="Environment Canada",
    marks=("Date/Time", "Temp Flag"),
    columns=_LABELS | {"tas": "Temp", "tas_quality": "Temp Flag"},
    clock=_clock,
    failed=_INCOMPLETE,
    complete=_tell_apart,
)
