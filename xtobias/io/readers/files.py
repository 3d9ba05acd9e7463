"""Sending each file to the reader of its format."""

from collections.abc import Iterator
from fnmatch import fnmatch

from xtobias.io.readers.formats import FORMATS
from xtobias.io.readers.formats.description import Format
from xtobias.io.readers.formats.noaa import ghcnd
from xtobias.io.readers.formats.reading import read_format
from xtobias.io.readers.general.plain import read_plain
from xtobias.io.readers.intake import Intake
from xtobias.io.readers.sources.source import DataSource, Store
from xtobias.io.readers.stores.stations import add_store
from xtobias.io.readers.tables.headers import Head, NoRecordError, read_head
from xtobias.io.readers.tables.rows import dated_table
from xtobias.io.readers.tables.table import Table

_DOCUMENTS = ("*.html", "*.htm", "*.pdf", "*.png", "*.jpg", "*.xml", "*.json")


def read_files(sources: list[DataSource], elements: tuple[str, ...], intake: Intake) -> None:
    """Add every source to the intake, but for those that only describe the others."""
    patterns = {pattern for form in FORMATS for pattern in form.companions}
    companions = [source for source in sources if any(fnmatch(source.name, p) for p in patterns)]
    seen: set[Format | None] = set()
    unread: list[tuple[DataSource, NoRecordError]] = []
    # A file is a companion only if its format has turned up, so such names come last.
    for source in sorted(sources, key=set(companions).__contains__):
        if any(fnmatch(source.name, p) for form in seen if form for p in form.companions):
            continue
        try:
            if source.within and any(fnmatch(source.name.lower(), p) for p in _DOCUMENTS):
                raise NoRecordError(f"{source} is no table. Pass a file of temperatures.")
            seen.add(_read_file(source, elements, intake))
        except NoRecordError as error:
            if not source.within:
                raise
            unread.append((source, error))
    useful = {source.within for source in set(sources) - {source for source, _ in unread}}
    for source, problem in unread:
        if source.within not in useful:  # a zip file or workbook with no record at all
            raise problem
        intake.tally.count("left_out_files", 1, str(source))


def _read_file(source: DataSource, elements: tuple[str, ...], intake: Intake) -> Format | None:
    """Read one source, and return its format if it has a description."""
    if isinstance(source, Store):
        add_store(source, elements, intake)
        return None
    options, head = intake.options, read_head(source)
    is_dly, by_year = ghcnd.is_dly(head[0][1]), ghcnd.by_year_table(source, head[0][1])
    if (is_dly or by_year) and not options.is_daily:
        raise _other_kind(source, is_daily=True)
    if is_dly:
        ghcnd.read_dly(source, intake)
        return None
    for form, table in () if by_year else _formats(source, head, intake):
        if form.is_daily == options.is_daily:
            read_format(form, table, intake)
            return form
        if table.spans or not options.columns:
            raise _other_kind(source, form.is_daily)
    read_plain(by_year or dated_table(source, head, options), intake)
    return None


def _formats(source: DataSource, head: Head, intake: Intake) -> Iterator[tuple[Format, Table]]:
    """Yield the formats that a file is in, with those of the kind that is wanted first."""
    options = intake.options
    # Positions and patterns say that the user lays the table out.
    is_own = any(isinstance(name, int) or "*" in str(name) for name in options.columns.values())
    for form in sorted(FORMATS, key=lambda form: form.is_daily != options.is_daily):
        table = form.find(source, head)
        if table and (table.spans or not is_own):
            yield form, table


def _other_kind(source: DataSource, is_daily: bool) -> ValueError:
    holds, kind = (
        ("a daily record, not hours", "daily") if is_daily else ("hourly reports", "hourly")
    )
    return ValueError(f"{source} holds {holds}. Give it as the {kind} file (read_{kind}).")
