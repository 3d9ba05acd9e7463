"""Finding the header of a table among the titles and notes at the head of a file."""

import re
from collections.abc import Callable, Collection, Iterator
from itertools import islice

from xtobias.io.readers.sources.source import DataSource, Frame
from xtobias.io.readers.tables.table import Table, is_comment, split
from xtobias.io.readers.text.cells import has_digit
from xtobias.io.readers.text.dates import looks_like_date
from xtobias.io.readers.text.names import NAMES, Columns, find_roles

_HEAD_LINES = 200
_SEPARATORS = ("\t", ";", "|", ",")

Head = list[tuple[int, str]]


class NoRecordError(ValueError):
    """A file holds no table of dated rows, and may be a mere description of others."""


class NoValuesError(NoRecordError):
    """A file is a table of the right kind, but holds no temperature."""


def read_head(source: DataSource) -> Head:
    """Return the first lines that are not blank, with their numbers. A frame has only its names."""
    if isinstance(source, Frame):
        return [(0, "\t".join(source.header))]
    head = [row for row in islice(enumerate(source.lines(), 1), _HEAD_LINES) if row[1].strip()]
    if not head:
        raise NoRecordError(f"{source} is empty. Export or download it again.")
    return head


def tables_headed(
    source: DataSource, head: Head, has_words: Callable[[str], object]
) -> Iterator[Table]:
    """Yield each way to take a line that `has_words` as a header, whatever lies beneath it."""
    if isinstance(source, Frame):
        yield from [_of_frame(source, source.header)] if has_words(head[0][1]) else []
        return
    for at, (number, line) in enumerate(head):
        for separator in _SEPARATORS if has_words(line) else ():
            if len(header := split(line, separator)) < 2:
                continue
            rows = [row for _, each in head[at + 1 : at + 6] if (row := split(each, separator))]
            count = next((k for k, row in enumerate(rows) if any(map(_is_data, row))), len(rows))
            first_row = rows[count] if rows[count:] else []
            notes = [note for _, note in head[:at]]
            yield Table(source, header, separator, number, first_row, notes, rows[:count])


def _is_data(cell: str) -> bool:
    return bool(re.match(r"[+-]?\d", cell)) or looks_like_date(cell)


def find_table(
    source: DataSource, head: Head, anchors: Collection[str], columns: Columns
) -> Table | None:
    """Find the header among titles and notes: it names one of `anchors`, above digits."""
    named = [name for name in columns.values() if name is not None]
    is_numbered = bool(named) and all(isinstance(name, int) for name in named)
    if isinstance(source, Frame):
        places = [str(at) for at in range(len(source.header))]
        return _of_frame(source, places if is_numbered else source.header)
    if is_numbered:
        return _without_header(source, head, [columns.get(anchor) for anchor in anchors])
    for at, (_, line) in enumerate(head[1:], 1):
        if re.fullmatch(r"-+( +-+)+ *", line):
            return _ruled(source, head, at)

    def by_name(header: list[str], row: list[str]) -> bool:
        roles = find_roles(header, anchors, columns)
        return any(has_digit("".join(row[roles[r] :][:1])) for r in anchors if r in roles)

    def by_dates(header: list[str], row: list[str]) -> bool:
        return len(row) <= len(header) and looks_like_date(row[0])

    searches = [(by_name, _SEPARATORS), (by_dates, _SEPARATORS), (by_name, (" ",))]
    for is_above, separators in searches:
        for at in range(len(head) - 1):
            for separator in separators:
                if table := _table_at(source, head, at, separator, is_above):
                    return table
    # A header with nothing under it is still a table, and is refused as an empty one.
    for table in tables_headed(source, head[-3:], bool):
        if not table.first_row and find_roles(table.header, anchors, columns):
            return table
    return None


def _of_frame(frame: Frame, header: list[str]) -> Table:
    units = [frame.unit] * len(header)
    return Table(frame, header, first_row=frame.first_row, captions=[units])


def _table_at(
    source: DataSource, head: Head, at: int, separator: str, is_above: Callable[..., bool]
) -> Table | None:
    header = split(head[at][1], separator)
    if len(header) < 2 or looks_like_date(header[0]) or any(map(_is_value, header)):
        return None
    captions: list[list[str]] = []
    for _, line in head[at + 1 : at + 6]:
        row = split(line, separator)
        if len(row) > 1 and is_comment(line):
            continue
        if row and is_above(header, row):
            notes = [line for _, line in head[:at]]
            return Table(source, header, separator, head[at][0], row, notes, captions)
        if any(map(looks_like_date, row)) or _known_names(row) >= max(_known_names(header), 1):
            return None
        captions.append(row)
    return None


def _is_value(cell: str) -> bool:
    """Whether a cell is a date or a time. Bare digits may be a station's number."""
    return not cell.isdigit() and (looks_like_date(cell) or bool(re.match(r"\d\d?:\d\d", cell)))


def _known_names(cells: list[str]) -> int:
    return len(set(find_roles(cells, NAMES, {}).values()))


def _ruled(source: DataSource, head: Head, at: int) -> Table:
    """Lay out Climate Data Online's text form, where dashes mark the width of each column."""
    (_, names), (start, rule), *rows = head[at - 1 :]
    spans = [slice(*dashes.span()) for dashes in re.finditer(r"-+ ?", rule)]
    first_row = [rows[0][1][span].strip() for span in spans] if rows else []
    return Table(source, [names[span].strip() for span in spans], "", start, first_row, spans=spans)


def _without_header(source: DataSource, head: Head, dated: list[object]) -> Table:
    """Start at the first row with a date where the user says. The lines above it are notes."""
    lines = [line for _, line in head]
    separator = next((m for m in _SEPARATORS if 2 * sum(m in s for s in lines) >= len(lines)), " ")
    rows = [split(line, separator) for line in lines]

    def is_dated(row: list[str]) -> bool:
        cells = [cell for at, cell in enumerate(row) if at in dated or set(dated) == {None}]
        return len(row) > 1 and any(map(_is_data, cells))

    first = next((at for at, row in enumerate(rows) if is_dated(row)), 0)
    header = [str(at) for at in range(max(map(len, rows[first:])))]
    return Table(source, header, separator, head[first][0] - 1, rows[first], lines[:first])
