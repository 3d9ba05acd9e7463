"""A table in a file, and the reading of its columns."""

import csv
import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count, islice, repeat
from operator import add, itemgetter
from typing import Any, TypeVar

import numpy as np

from xtobias.io.readers.sources.frames import to_words
from xtobias.io.readers.sources.source import DataSource, Frame
from xtobias.io.readers.tally import Tally
from xtobias.io.readers.text.cells import Column
from xtobias.io.readers.text.names import unit_in

_BATCH_CELLS = 2**16
# A spreadsheet's errors, such as #N/A and #DIV/0!, are cells.
is_comment = re.compile(r"```|#(?!N/A|[A-Z/0]+[!?]|#+$)").match

Key = TypeVar("Key")


@dataclass(frozen=True)
class Table:
    """A table whose rows follow line `start`. It has fixed `spans` if it has no separator.

    `notes` are the lines above the header, and `captions` the rows between it and the data. Lines
    after line `stop`, or that match `skip`, are no part of it.
    """

    source: DataSource
    header: list[str]
    separator: str = ","
    start: int = 0
    first_row: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    captions: list[list[str]] = field(default_factory=list)
    spans: list[slice] = field(default_factory=list)
    stop: int | None = None
    skip: re.Pattern[str] | None = None

    def unit(self, at: int) -> str | None:
        """Return the unit of temperature that stands under a column's name."""
        return next(filter(None, map(unit_in, self.captions_of(at))), None)

    def captions_of(self, at: int) -> list[str]:
        """Return the cells between a column's name and its data."""
        return ["".join(row[at : at + 1]) for row in self.captions]

    def note(self, pattern: str) -> re.Match[str] | None:
        """Search the notes, in any case, with their cells joined by bars."""
        lines = ("|".join(split(line, self.separator or ",")) for line in self.notes)
        return re.search(pattern, "\n".join(lines), re.IGNORECASE | re.MULTILINE)

    def read(self, wanted: Mapping[Key, int], tally: Tally) -> dict[Key, Column]:
        """Read the columns at some positions."""
        places = list(wanted.values())
        if isinstance(self.source, Frame):
            return {name: _typed(self.source, self.header[at], at) for name, at in wanted.items()}
        lines: Iterator[str] = islice(self.source.lines(), self.start, self.stop)
        if skip := self.skip:
            lines = ("" if skip.match(line) else line for line in lines)
        rows: Iterator[tuple[int, Sequence[str]]]
        if self.spans:
            rows = (row for row in enumerate(lines, self.start + 1) if row[1].strip(" -"))
        else:
            rows = self._split(lines, max(places), tally)
        pick = itemgetter(*(self.spans[at] if self.spans else at for at in places))
        columns = _collect(rows, pick, [self.header[at] for at in places], self.source)
        return dict(zip(wanted, columns, strict=True))

    def read_all(self) -> dict[str, Column]:
        """Read every column, by its name."""
        return self.read({name: at for at, name in enumerate(self.header)}, Tally())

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
                f"{self.source}, line {start + reader.line_num}: {error}. Check its quotation "
                "marks."
            ) from None

    def _mend(self, row: list[str], line: int, last: int, tally: Tally) -> bool:
        """Give a row the header's width, and say whether it holds data."""
        width = len(self.header)
        if not "".join(row).strip():
            return False
        if (commented := is_comment(row[0])) or len(row) == 1:
            is_routine = commented and len(row) < width
            example = "" if is_routine else f"{self.source}, line {line}: {row[0][:40]!r}"
            tally.count("left_out_rows", 1, example)
            return False
        if len(row) <= last or "".join(row[width:]).strip():
            problem = (
                f"{self.source}, line {line} has {len(row)} cells, but the header has {width}."
            )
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
    rows: Iterator[tuple[int, Sequence[str]]], pick: Callable, names: list[str], source: DataSource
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
        Column(name, list(text), np.asarray(code), source, np.asarray(lines)).rewrite(_trim)
        for name, text, code in zip(names, words, codes, strict=True)
    ]


def _typed(frame: Frame, name: str, at: int) -> Column:
    words, codes = to_words(frame.column(at))
    return Column(name, words, codes, frame, np.arange(1, codes.size + 1)).rewrite(_trim)


def _trim(cell: str) -> str:
    return cell.strip().strip('"')


def fixed_width(source: DataSource, fields: Mapping[str, tuple[int, int]], start: int = 0) -> Table:
    """Lay out fields by their first and last columns, counted from 1 as NOAA's documents do."""
    spans = [slice(first - 1, last) for first, last in fields.values()]
    return Table(source, list(fields), start=start, spans=spans)


def split(line: str, separator: str) -> list[str]:
    """Return the cells of one line, without the empty ones at its end."""
    try:
        cells = [_trim(cell) for cell in next(_csv([line], separator), [])]
    except csv.Error:
        return []
    while cells and not cells[-1]:
        cells.pop()
    return cells
