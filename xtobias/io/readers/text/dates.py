"""Dates and times of day, in the spellings that people and spreadsheets use.

Days are counted from 1970 and clocks in seconds, as floats, so that NaN can mean "unreadable".
"""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import date

import numpy as np

from xtobias.io.readers.tally import Tally
from xtobias.io.readers.text.cells import Column, is_missing
from xtobias.numerics.common.arrays import Floats

FIRST_YEAR, LAST_YEAR = 1700, 2200
DAY = 86400

_EPOCH = date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = date(1899, 12, 30).toordinal() - _EPOCH
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_FILLER = re.compile(r"(?<=\d)(st|nd|rd|th)\b|\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_SERIAL = re.compile(r"(\d{5})([.,]\d+)?")
_STAMP = re.compile(
    r"(\d{4}-\d\d-\d\d|\d{8}|\d{1,4}[-/.]\w{1,9}[-/.]\d{1,4}(?!\d)|.*?(?=[\sT]\d\d?:))[\sT_,]*(.*)"
)
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:[:h]?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:\.\d+)?))?)?\s*h?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?"
    r"\s*(?P<utc>z|utc|gmt)?(?:(?P<sign>[+-])(?P<east>\d\d?):?(?P<east_minute>\d\d)?)?"
)
# "7.30" may be half past seven, so it is not read as a decimal.
_DECIMAL_HOUR = re.compile(r"\d\d?[.,](?!(15|30|45)$)\d+")
# NOAA's station histories have codes for such hours as "variable" and "sunset".
_NO_HOUR = re.compile(r"(-?99+|8888|7777|7070|6666|5555|4444|3030)(\.0)?")
_NAMED_HOURS = {"midnight": "24", "noon": "12"}


def looks_like_date(word: str) -> bool:
    """Whether a cell starts with a date that no one would take for a plain number."""
    day = _split_stamp(word)[0]
    return (not day.isdigit() or len(day) == 8) and _is_date(day)


def _is_date(word: str) -> bool:
    return any(np.isfinite(_to_day(_fields(word), order)) for order in ("dmy", "mdy", "ymd"))


def split_stamps(column: Column) -> tuple[Column, Column]:
    """Separate the date in each cell from the time of day, which may be empty."""
    parts = [_split_stamp(word) for word in column.words]
    days, clocks = (replace(column, words=[part[at] for part in parts]) for at in (0, 1))
    return days.rewrite(str), clocks.rewrite(str)


def _split_stamp(word: str) -> tuple[str, str]:
    if stamp := _STAMP.fullmatch(word):
        return stamp[1], stamp[2]
    if (serial := _SERIAL.fullmatch(word)) and serial[2]:
        minutes = round(float(serial[2].replace(",", ".")) * 1440)
        return serial[1], f"{minutes // 60}:{minutes % 60:02}"
    return word, ""


def _fields(word: str) -> list[str]:
    if word.isdigit():
        return [word[:4], word[4:6], word[6:]] if len(word) == 8 else [word]
    return re.findall(r"\d+|[a-z]+", _FILLER.sub("", word.lower()))


def _to_day(fields: list[str], order: str) -> float:
    """Read a date's fields in some order, unless they show their own."""
    if len(fields) == 1 and _SERIAL.fullmatch(fields[0]):
        return int(fields[0]) + _SPREADSHEET_EPOCH
    if len(fields) != 3:
        return np.nan
    if not fields[0].isdigit():
        order = "mdy"
    elif len(fields[0]) == 4:
        order = "ymd"
    elif not fields[1].isdigit():
        order = "dmy"
    year, month, day = (fields[order.index(part)] for part in "ymd")
    try:
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
        return _count_days(date(_full_year(year), number, int(day)))
    except (ValueError, OverflowError):
        return np.nan


def _count_days(day: date) -> float:
    return day.toordinal() - _EPOCH if FIRST_YEAR <= day.year <= LAST_YEAR else np.nan


def _full_year(year: str) -> int:
    """Give a year of two digits the latest century that keeps it from the future."""
    if len(year) != 2:
        return int(year)
    now = date.today().year
    return now - (now - int(year)) % 100


def parse_days(column: Column, dayfirst: bool | None, tally: Tally, *, is_record: bool) -> Floats:
    """Read dates, finding from the whole column whether the day or the month is first.

    The dates of a record are expected to run day by day, and those of a list of changes are not.
    """
    with suppress(ValueError):  # the usual spelling, which needs no search
        return column.map(lambda word: _count_days(date.fromisoformat(word)))
    fields = [_fields(word) for word in column.words]
    short = np.array([len(each) == 3 and 4 not in map(len, each[::2]) for each in fields], bool)
    orders = {None: ["dmy", "mdy", "ymd"], True: ["dmy"], False: ["mdy"]}[dayfirst]
    if all(len(each[0]) == 4 for each in fields if each):
        orders = ["ymd"]
    readings = [np.array([_to_day(each, order) for each in fields], float) for order in orders]
    most = max(np.isfinite(days).sum() for days in readings)
    readings = [days for days in readings if np.isfinite(days).sum() == most]
    # In a record of every day, 01/02, 01/03 and 01/04 are three days running.
    days, *others = [days for days in readings if is_record and _is_unbroken(days)] or readings
    for other in others:
        column.refuse(
            (np.abs(days - other) > 0)[column.codes],
            "and nothing shows whether the day or the month is first. Pass dayfirst=True or "
            "False, or write dates like 2024-01-31.",
        )
    if (guessed := (short & np.isfinite(days))[column.codes]).any():
        tally.remark(
            "century",
            f"{column.describe(guessed)}. Years of two digits are taken to be in the past 100 "
            "years; write four digits if they are older.",
        )
    return days[column.codes]


def _is_unbroken(days: Floats) -> bool:
    steps = np.diff(np.unique(days[np.isfinite(days)]))
    return steps.size > 0 and bool((steps == 1).all())


def days_of(year: Floats, month: Floats, day: Floats) -> Floats:
    """Count the days to dates given as numbers. A date that does not exist is NaN."""
    valid = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64)
    first, following = (
        m.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
        for m in (months, months + 1)
    )
    return np.where(valid & (day % 1 == 0) & (first + day <= following), first + day - 1, np.nan)


def _to_clock(word: str) -> tuple[float, float]:
    """Return the seconds since midnight, and the seconds east of UTC if they are written."""
    word = word.lower()
    if _DECIMAL_HOUR.fullmatch(word):
        hours = float(word.replace(",", "."))
        return round(hours * 3600) if hours <= 24 else np.nan, np.nan
    if not (clock := _CLOCK.fullmatch(_NAMED_HOURS.get(word, word))):
        return np.nan, np.nan
    hour, minute, second, east, east_minute = (
        float(clock[part] or 0) for part in ("hour", "minute", "second", "east", "east_minute")
    )
    if clock["half"] and hour <= 12:
        hour = hour % 12 + 12 * (clock["half"] == "p")
    seconds = round(hour * 3600 + minute * 60 + second)
    offset = (east * 3600 + east_minute * 60) * (-1 if clock["sign"] == "-" else 1)
    return (
        seconds if seconds <= DAY and minute < 60 else np.nan,
        offset if clock["sign"] or clock["utc"] else np.nan,
    )


def parse_clocks(column: Column) -> tuple[Floats, Floats]:
    """Read times of day, and their offsets from UTC where they have them."""
    words = column.words
    # Among times such as 930 and 1400, 30 means 00:30. One stray cell does not make it so.
    if 4 * column.test(lambda w: w.isdigit() and len(w) in (3, 4)).sum() >= column.codes.size:
        words = [word.zfill(4) if word.isdigit() else word for word in words]
    padded = replace(column, words=words)
    return padded.map(lambda w: _to_clock(w)[0]), padded.map(lambda w: _to_clock(w)[1])


def to_hour(word: str) -> float:
    """Read a reading hour such as 7, 7.5, 07:30, 0700, 2400 or 5 pm, or return NaN.

    NOAA's station histories write the midnight that ends a date as 0000 too.
    """
    return 24 if word == "0000" else _to_clock(re.sub(r"^(\d{3,4})\.0$", r"\1", word))[0] / 3600


def parse_hours(column: Column) -> Floats:
    """Read a column of reading hours, in which only a missing-value code may be unreadable."""
    hours = column.map(to_hour)
    if any(re.fullmatch(r"[1-9]\d\d", word) and to_hour(word) > 0 for word in column.words):
        hours[hours == 0] = 24  # a spreadsheet made 0700 into 700, and 0000 into 0
    unknown = column.test(lambda word: is_missing(word) or _NO_HOUR.fullmatch(word))
    column.refuse(np.isnan(hours) & ~unknown, "not an hour. Write it like 7, 07:30 or 2400.")
    return hours
