"""A table gives the same result however it was saved, or an error that says why not."""

import gzip
import zipfile
from contextlib import nullcontext
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from xtobias import TobiasWarning, read_daily, read_hourly
from xtobias.io.readers import limits, read_hour_history
from xtobias.io.readers.sources import decoding
from xtobias.io.readers.sources.source import TextFile

CLEAN = """station,date,tmax (°C),tmin (°C)
Évora,2020-01-12,10.5,-1.5
Évora,2020-01-14,11.0,
"""
HEADER = CLEAN.splitlines()[0]
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Latin-1": CLEAN.encode("latin-1"),
    "one stray byte": b"caf\xe9\n" + CLEAN.encode(),
    "gzip under any name": gzip.compress(CLEAN.encode()),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("10.5", '"10,5"'),
    "spaces": CLEAN.replace(",", " , "),
    "titles": f"Daily data, Portugal\nDate,2024-05-01\nData,maxima\n\n{CLEAN}",
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "capitals": CLEAN.replace(HEADER, HEADER.upper()),
    "units row": CLEAN.replace(HEADER, "station,date,tmax,tmin\n,,°C,°C"),
    "unit in the title": CLEAN.replace(HEADER, "In degrees Celsius\nstation,date,tmax,tmin"),
    "unit in the cells": CLEAN.replace(" (°C)", "").replace("10.5", "10.5 °C"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "joined files": CLEAN.replace("-1.5\n", f"-1.5\n\ufeff{HEADER}\n"),
    "comments": f"```csv\n{CLEAN}# checked\n```",
    "other minus signs": CLEAN.replace("-1.5", "−1.5"),
    "trailing minus": CLEAN.replace("-1.5", "1.5-"),
    "day first": CLEAN.replace("2020-01-12", "12.01.2020").replace("2020-01-14", "14.01.2020"),
    "month first": CLEAN.replace("2020-01-12", "1/12/2020").replace("2020-01-14", "1/14/2020"),
    "month names": CLEAN.replace("2020-01-12", "12 Jan 2020").replace(
        "2020-01-14", '"Tuesday, January 14th, 2020"'
    ),
    "serial dates": CLEAN.replace("2020-01-12", "43842").replace("2020-01-14", "43844"),
    "date parts": CLEAN.replace("date", "Year,Month,Day").replace("2020-01-", "2020,1,"),
    "zoned stamps": CLEAN.replace("-14", "-14T23:00:00-06:00"),
    **{
        code: CLEAN.replace("11.0,", f"11.0,{code}")
        for code in ("-9999", "M", "-99.9", "-99", "NA")
    },
}


@pytest.mark.parametrize("form", SAVED)
def test_saved_form_gives_the_clean_result(tmp_path, form):
    content, path = SAVED[form], tmp_path / "record.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.warns(TobiasWarning, match="UTF-8") if form == "Latin-1" else nullcontext():
        daily = read_daily(path).sel(station="Évora")
    assert daily.time.dt.strftime("%F").values.tolist() == [f"2020-01-{d}" for d in (12, 13, 14)]
    assert_array_equal([daily.tasmax, daily.tasmin], [[10.5, nan, 11], [-1.5, nan, nan]])


@pytest.mark.parametrize(("label", "encoding"), [("Москва", "cp1251"), ("東京", "cp932")])
@pytest.mark.parametrize(
    ("read", "text"),
    [
        (read_daily, "station,date,tmax_c\n{},2020-01-12,5"),
        (read_daily, "Station: {}\ndate,tmax_c\n2020-01-12,5"),
        (read_daily, "date,{} tmax (C),Oslo tmax (C)\n2020-01-12,5,6"),
        (read_hourly, "station,time,temp_c\n{},2020-01-12T00:00Z,5"),
        (read_hour_history, "station,start,obs_hour\n{},2020-01-12,7"),
    ],
)
def test_a_label_in_a_guessed_encoding_warns(write, read, text, label, encoding):
    assert label in read(write(text.format(label)))["station"].values
    with pytest.warns(TobiasWarning, match="may be garbled.*Save the file as UTF-8"):
        read(write(text.format(label), encoding=encoding))


def test_a_guess_that_reaches_no_label_is_silent(write):
    lines = ["station,date,tmax_c,remark", "Moscow,2020-01-12,5,снег"]
    assert read_daily(write(*lines, encoding="cp1251")).station.item() == "Moscow"


def test_a_zipped_name_in_a_guessed_encoding_warns(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "all.zip", "w") as zipped:
        zipped.writestr("XXXX.csv", "date,tmax_c\n2020-01-12,5")
    path.write_bytes(path.read_bytes().replace(b"XXXX", "東京".encode("cp932")))
    with pytest.warns(TobiasWarning, match="may be garbled"):
        read_daily(path)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Évora,2020-01-15,10,5,1,5", "line 4 has 6 cells"),
        ("Évora,2020-02-30,10,1", "line 4: date is '2020-02-30', not a date"),
        ("Évora,0202-01-15,10,1", "not a date from 1700"),
        ("Évora,2020-01-15,10,(1.5)", r"line 4: tmin \(°C\) is '\(1.5\)', not a number"),
        ('"Évora,2020-01-15,10,1', "quotation marks"),
        (",2020-01-15,10,1", "line 4.*no station"),
        ("station,date,tmin (°C),tmax (°C)", "line 4.*second header"),
    ],
)
def test_a_row_that_could_be_misread_is_refused(write, row, message):
    with pytest.raises(ValueError, match=message) as error:
        read_daily(write(CLEAN + row))
    assert "\n" not in str(error.value)


@pytest.mark.parametrize(
    ("row", "kind"),
    [
        ("Total,,21.5,-1.5", "left_out_rows"),
        ("Source: office 12", "left_out_rows"),
        ("#Évora,2020-01-13,3,1", "left_out_rows"),
        ("Évora,2020-01-13,broken,", "masked_unreadable"),
    ],
)
def test_what_is_set_aside_is_counted_and_located(write, row, kind):
    with pytest.warns(TobiasWarning, match="line 4"):
        daily = read_daily(write(CLEAN + row))
    assert daily.attrs[kind] == 1
    assert_array_equal(daily.tasmax, [[10.5, nan, 11]])


def test_a_spreadsheet_error_is_not_a_comment(write):
    with pytest.warns(TobiasWarning, match="#DIV/0!"):
        daily = read_daily(write("tmax_c,tmin_c,date", "#DIV/0!,2,2020-01-01"))
    assert daily.tasmin.item() == 2


def test_a_short_row_is_read_with_a_warning(write):
    with pytest.warns(TobiasWarning, match="line 4 has 3 cells"):
        assert read_daily(write(CLEAN + "Évora,2020-01-15,9")).tasmax[0, -1] == 9


def test_day_or_month_first_is_asked_only_if_the_file_does_not_tell(write):
    def months(*dates, **options):
        path = write("date,tmax_c", *(f"{day},5" for day in dates))
        return read_daily(path, **options).dropna("time", how="all").time.dt.month.values.tolist()

    assert months("01/02/2020", "02/02/2020", "03/02/2020") == [2, 2, 2]
    assert months("01/02/2020", "01/03/2020", "01/04/2020") == [1, 1, 1]
    with pytest.raises(ValueError, match=r"line 2.*'01/02/2020'.*dayfirst="):
        months("01/02/2020", "05/02/2020")
    assert months("01/02/2020", "05/02/2020", dayfirst=False) == [1, 5]
    with pytest.raises(ValueError, match="order of the others"):
        months("13/01/2020", "01/14/2020")
    with pytest.warns(TobiasWarning, match="two digits"):
        assert months("1/31/99", "2/1/99") == [1, 2]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    start=st.dates(date(1850, 1, 1), date(2100, 1, 1)),
    tenths=st.lists(st.integers(-600, 500), min_size=2, max_size=20),
    spelling=st.sampled_from(["%F", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y"]),
    marks=st.sampled_from([",.", ";,", ";.", "\t,", "|.", " ."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_any_mix_of_habits_reads_back(write, start, tenths, spelling, marks, encoding, end):
    days = [start + timedelta(day) for day in range(len(tenths))]
    cells = [str(value / 10).replace(".", marks[1]) for value in tenths]
    rows = [f"{day:{spelling}}{marks[0]}{cell}" for day, cell in zip(days, cells, strict=True)]
    daily = read_daily(write(f"Date{marks[0]}Tmax(°C)", *rows, encoding=encoding, end=end))
    assert daily.indexes["time"].date.tolist() == days
    assert_array_equal(daily.tasmax[0], np.array(tenths) / 10)


def record(write, values, header="tmax"):
    days = np.datetime64("2020-01-01") + np.arange(len(values))
    return write(f"date,{header}", *(f"{d},{v:g}" for d, v in zip(days, values, strict=True)))


YEAR = (12 - 15 * np.cos(np.arange(366) / 58) + np.random.default_rng(0).normal(0, 3, 366)).round(1)
WHOLE_F = (YEAR * 1.8 + 32).round()


def test_a_wrong_label_is_an_error_that_suggests_the_unit(write):
    path = record(write, [103, 98, 58], "TMAX (°C)")
    with pytest.raises(ValueError, match=r"58 to 103.*not fit degC.*units='degF'"):
        read_daily(path)
    assert_allclose(read_daily(path, units="°F").tasmax[0, 0], 39.444, atol=1e-3)


def test_one_impossible_value_in_a_long_record_is_masked(write):
    with pytest.warns(TobiasWarning, match="2021-01-01 00:00 is 103 °C"):
        daily = read_daily(record(write, [*YEAR, 103], "TMAX (°C)"))
    assert_array_equal(daily.tasmax[0], [*YEAR, nan])


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (YEAR + 273.15, YEAR),
        (YEAR * 10, YEAR),
        (YEAR * 1.8 + 32, YEAR),
        (((WHOLE_F - 32) / 1.8).round(1), (WHOLE_F - 32) / 1.8),
    ],
)
def test_values_that_fit_one_unit_need_no_label(write, values, expected):
    assert_allclose(read_daily(record(write, values)).tasmax[0], expected, atol=0.05)


@pytest.mark.parametrize(("values", "unit"), [(YEAR, "degC"), (WHOLE_F, "degF")])
def test_a_unit_chosen_by_the_climate_comes_with_a_warning(write, values, unit):
    with pytest.warns(TobiasWarning, match=f"read as {unit}"):
        assert_allclose(read_daily(record(write, values)).tasmax[0], YEAR, atol=0.3)


@pytest.mark.parametrize("values", [YEAR[:60], [10.5, 11.5, 105], [*[88.8] * 20, 10.5, 11.5]])
def test_a_winter_or_a_slip_does_not_decide_the_unit(write, values):
    with pytest.raises(ValueError, match="units='degC' or units='degF'"):
        read_daily(record(write, values))


def test_tenths_named_in_the_title_are_used(write):
    path = write("TX in 0.1 degrees Celsius", "date,TX", "20200101,-99")
    assert read_daily(path).tasmax.item() == -9.9


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\n \n", "is empty"),
        (b"date,tmax,temp", "a header but no rows"),
        (b"20200101,10,5\n20200102,11,6\n", "number them from 0"),
        (b"PK\x03\x04sheet", "zip file that is damaged"),
        (b"<!DOCTYPE html>", "web page"),
        (b"\x01\x02\0\0\x03\x04", "not text"),
        (b"\x89HDF\r\n\x1a\n", "cannot be opened"),
        (gzip.compress(CLEAN.encode())[:-12], "cut short"),
        (gzip.compress(b"7" * 5_000_000), "expands over 300 times"),
        (b"7" * 5_000_000, "has a line of over"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.parametrize("read", [read_daily, read_hourly])
def test_a_file_that_is_no_record_is_named_for_what_it_is(tmp_path, read, content, message):
    (tmp_path / "record.csv").write_bytes(content)
    with pytest.raises(ValueError, match=f"record.csv.*{message}"):
        read(tmp_path / "record.csv")


def test_decompressed_size_is_refused_before_it_is_reached(write, monkeypatch):
    lines = [f"{row:040}" for row in range(400_000)]
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000_000)
    seen = []
    with pytest.raises(ValueError, match=r"holds over .* GiB"):
        seen.extend(map(len, TextFile.at(write(*lines, name="large.gz")).lines()))
    assert 0 < sum(seen) < 5_000_000


def test_a_result_too_large_is_refused(write, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 1000)
    with pytest.raises(ValueError, match=r"1 stations and 3,654 times.*mistyped year"):
        read_daily(write("date,tmax_c", "2020-01-01,5", "2030-01-01,5"))


def test_lines_are_whole_across_blocks(write, monkeypatch):
    monkeypatch.setattr(decoding, "_BLOCK", 7)
    lines = ["é" * length for length in (0, 6, 7, 0, 0, 20, 1)]
    assert list(TextFile.at(write(*lines, end="\r\n")).lines()) == lines


@pytest.mark.parametrize("read", [read_daily, read_hourly])
def test_a_few_values_centuries_apart_are_refused(write, read):
    rows = [f"S{k},{year}-01-01 00:00,5,5" for k in range(200) for year in (1701, 2199)]
    with pytest.raises(ValueError, match=r"200 stations.*under one in 1,000.*mistyped year"):
        read(write("station,time_utc,tmax_c,temp_c", *rows))


def test_a_result_too_large_for_the_memory_is_refused(write, monkeypatch):
    monkeypatch.setattr(limits, "SMALL_CELLS", 10)
    monkeypatch.setattr(limits, "_memory", lambda: 1000)
    with pytest.raises(ValueError, match=r"which need .* GB"):
        read_daily(record(write, YEAR, "tmax_c"))


def test_what_a_message_quotes_stays_text(write):
    evil = "\x1b]0;title\x07\u202e"
    with pytest.warns(TobiasWarning) as caught:
        daily = read_daily(write("station,date,tmax_c", "$x^$,2020-01-01,5", f"{evil},2020-01-01,"))
    with pytest.raises(ValueError, match="not a number") as error:
        read_daily(write(f"date,tmax_c{evil[0]}", "2020-01-01,(5)", name=f"{evil[:1]}.csv"))
    assert daily.station.item() == "$x^$"
    for message in (str(caught[0].message), str(error.value)):
        assert message.isprintable()
        assert r"\x1b" in message
