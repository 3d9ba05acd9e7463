"""Finding the table in a text file, and reading its columns."""

import csv
import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count, islice, repeat
from operator import add, itemgetter
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from xtobias.io.readers.sources.files import read_lines
from xtobias.io.readers.tally import Tally
from xtobias.io.readers.text.cells import Column, has_digit
from xtobias.io.readers.text.dates import looks_like_date
from xtobias.io.readers.text.names import NAMES, Columns, find_roles, unit_in

_HEAD_LINES = 200
_BATCH_CELLS = 2**16
_SEPARATORS = ("\t", ";", "|", ",")
# A spreadsheet's errors, such as #N/A and #DIV/0!, are cells.
_is_comment = re.compile(r"```|#(?!N/A|[A-Z/0]+[!?]|#+$)").match

Key = TypeVar("Key")
Head = list[tuple[int, str]]


@dataclass(frozen=True)
class Table:
    """A table whose rows follow line `start`. It has fixed `spans` if it has no separator."""

    path: Path
    header: list[str]
    separator: str = ","
    start: int = 0
    first_row: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    units: dict[int, str] = field(default_factory=dict)
    spans: list[slice] = field(default_factory=list)

    def read(self, wanted: Mapping[Key, int], tally: Tally) -> dict[Key, Column]:
        """Read the columns at some positions."""
        places = list(wanted.values())
        lines = islice(read_lines(self.path), self.start, None)
        rows: Iterator[tuple[int, Sequence[str]]]
        if self.spans:
            rows = (row for row in enumerate(lines, self.start + 1) if row[1].strip(" -"))
        else:
            rows = self._split(lines, max(places), tally)
        pick = itemgetter(*(self.spans[at] if self.spans else at for at in places))
        columns = _collect(rows, pick, [self.header[at] for at in places], self.path)
        return dict(zip(wanted, columns, strict=True))

    def _split(
        self, lines: Iterable[str], last: int, tally: Tally
    ) -> Iterator[tuple[int, list[str]]]:
        # pandas pads or trims a ragged row in silence when only some columns are wanted.
        reader = _csv(map(add, lines, repeat("\n")), self.separator, strict=True)
        width, start = len(self.header), self.start
        try:
            for row in reader:
                line = start + reader.line_num
                is_plain = len(row) == width and row[0][:1] != "#"
                if is_plain or self._mend(row, line, last, tally):
                    yield line, row
        except csv.Error as error:
            raise ValueError(
                f"{self.path}, line {start + reader.line_num}: {error}. Check its quotation marks."
            ) from None

    def _mend(self, row: list[str], line: int, last: int, tally: Tally) -> bool:
        """Give a row the header's width, and say whether it holds data."""
        width = len(self.header)
        if not "".join(row).strip():
            return False
        if (is_comment := _is_comment(row[0])) or len(row) == 1:
            is_routine = is_comment and len(row) < width
            example = "" if is_routine else f"{self.path}, line {line}: {row[0][:40]!r}"
            tally.count("left_out_rows", 1, example)
            return False
        if len(row) <= last or "".join(row[width:]).strip():
            problem = f"{self.path}, line {line} has {len(row)} cells, but the header has {width}."
            if len(row) > width:
                raise ValueError(f"{problem} Put quotes around cells that hold {self.separator!r}.")
            tally.remark("short rows", f"{problem} Its last cells are taken to be missing.")
        row[:] = (row + [""] * width)[:width]
        return True


def _csv(lines: Iterable[str], separator: str, *, strict: bool = False) -> Any:
    # GHCNh never quotes a cell, but its remarks may start with a quotation mark.
    quoting: Any = csv.QUOTE_NONE if separator == "|" else csv.QUOTE_MINIMAL
    return csv.reader(
        lines, delimiter=separator, skipinitialspace=True, strict=strict, quoting=quoting
    )


def _collect(
    rows: Iterator[tuple[int, Sequence[str]]], pick: Callable, names: list[str], path: Path
) -> list[Column]:
    """Number each column's distinct words, batch by batch, so that a cell costs four bytes."""
    width = len(names)
    words: list[dict[str, int]] = [defaultdict(count().__next__) for _ in names]
    codes, lines = [array("i") for _ in names], array("I")
    while True:
        cells: list[str] = []
        for line, row in islice(rows, max(_BATCH_CELLS // width, 64)):
            lines.append(line)
            cells += pick(row) if width > 1 else [pick(row)]
        if not cells:
            break
        for at in range(width):
            codes[at].extend(map(words[at].__getitem__, cells[at::width]))
    return [
        Column(name, list(text), np.asarray(code), path, np.asarray(lines)).rewrite(_trim)
        for name, text, code in zip(names, words, codes, strict=True)
    ]


def _trim(cell: str) -> str:
    return cell.strip().strip('"')


def fixed_width(path: Path, **fields: tuple[int, int]) -> dict[str, Column]:
    """Read fields by their first and last columns, counted from 1 as NOAA's documents do."""
    spans = [slice(first - 1, last) for first, last in fields.values()]
    wanted = {name: at for at, name in enumerate(fields)}
    return Table(path, list(fields), spans=spans).read(wanted, Tally())


def read_head(path: Path) -> Head:
    """Return the first lines that are not blank, with their numbers."""
    head = [row for row in islice(enumerate(read_lines(path), 1), _HEAD_LINES) if row[1].strip()]
    if not head:
        raise ValueError(f"{path} is empty. Export or download it again.")
    return head


def split(line: str, separator: str) -> list[str]:
    """Return the cells of one line, without the empty ones at its end."""
    try:
        cells = [_trim(cell) for cell in next(_csv([line], separator), [])]
    except csv.Error:
        return []
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_table(path: Path, head: Head, anchors: Collection[str], columns: Columns) -> Table | None:
    """Find the header among titles and notes: it names one of `anchors`, above digits."""
    named = [name for name in columns.values() if name is not None]
    if named and all(isinstance(name, int) for name in named):
        return _without_header(path, head)
    for at, (_, line) in enumerate(head[1:], 1):
        if re.fullmatch(r"-+( +-+)+ *", line):
            return _ruled(path, head, at)

    def by_name(header: list[str], row: list[str]) -> bool:
        roles = find_roles(header, anchors, columns)
        return any(has_digit("".join(row[roles[r] :][:1])) for r in anchors if r in roles)

    def by_dates(header: list[str], row: list[str]) -> bool:
        return len(row) <= len(header) and looks_like_date(row[0])

    searches = [(by_name, _SEPARATORS), (by_dates, _SEPARATORS), (by_name, (" ",))]
    for is_above, separators in searches:
        for at in range(len(head) - 1):
            for separator in separators:
                if table := _table_at(path, head, at, separator, is_above):
                    return table
    return None


def _table_at(
    path: Path, head: Head, at: int, separator: str, is_above: Callable[..., bool]
) -> Table | None:
    header = split(head[at][1], separator)
    if len(header) < 2 or looks_like_date(header[0]) or any(map(_is_value, header)):
        return None
    units: dict[int, str] = {}
    for _, line in head[at + 1 : at + 6]:
        row = split(line, separator)
        if len(row) > 1 and _is_comment(line):
            continue
        if row and is_above(header, row):
            notes = [line for _, line in head[:at]]
            return Table(path, header, separator, head[at][0], row, notes, units)
        if any(map(looks_like_date, row)) or _known_names(row) >= max(_known_names(header), 1):
            return None
        units |= {place: unit for place, cell in enumerate(row) if (unit := unit_in(cell))}
    return None


def _is_value(cell: str) -> bool:
    """Whether a cell is a date or a time. Bare digits may be a station's number."""
    return not cell.isdigit() and (looks_like_date(cell) or bool(re.match(r"\d\d?:\d\d", cell)))


def _known_names(cells: list[str]) -> int:
    return len(set(find_roles(cells, NAMES, {}).values()))


def _ruled(path: Path, head: Head, at: int) -> Table:
    """Lay out Climate Data Online's text form, where dashes mark the width of each column."""
    (_, names), (start, rule), *rows = head[at - 1 :]
    spans = [slice(*dashes.span()) for dashes in re.finditer(r"-+ ?", rule)]
    first_row = [rows[0][1][span].strip() for span in spans] if rows else []
    return Table(path, [names[span].strip() for span in spans], "", start, first_row, spans=spans)


def _without_header(path: Path, head: Head) -> Table:
    line = head[0][1]
    separator = next((mark for mark in _SEPARATORS if mark in line), " ")
    width = max(len(split(line, separator)) for _, line in head)
    return Table(path, [str(at) for at in range(width)], separator, 0, split(line, separator))
