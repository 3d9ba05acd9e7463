"""The kinds of thing that a record is read from."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from io import BufferedReader
from pathlib import Path

import pandas as pd

from xtobias.io.readers.sources.decoding import decode_lines


@dataclass(frozen=True, eq=False)
class DataSource:
    """Something to read. Messages call it `label`; its file's `name` may say what it holds.

    A part of a zip file or of a workbook has that whole's label as `within`. `guessed` gathers the
    characters, of its name and of the lines read so far, whose encoding had to be guessed.
    """

    label: str
    name: str
    within: str = field(default="", kw_only=True)
    guessed: set[str] = field(default_factory=set, kw_only=True)

    def __str__(self) -> str:
        return self.label

    @property
    def stem(self) -> str:
        """The name without its extensions. A dot within a station's name stays."""
        extensions = r"(\.[a-z][a-z0-9]{1,3}){1,2}$|\.parquet$"
        return re.sub(extensions, "", self.name, flags=re.IGNORECASE)

    def is_doubtful(self, text: str) -> bool:
        """Whether some text from here has a character that was guessed, or that was unreadable."""
        return "\N{REPLACEMENT CHARACTER}" in text or not self.guessed.isdisjoint(text)

    def lines(self) -> Iterator[str]:
        """Stream the lines of the text."""
        raise ValueError(f"{self} is not text, which is needed here. Pass a table.")

    def beside(self, pattern: str) -> list["TextFile"]:
        """Return the files in the same folder whose names match a glob pattern."""
        return []


@dataclass(frozen=True, eq=False)
class TextFile(DataSource):
    """Text of `size` bytes, on disk or in a zip file, where it takes `packed` bytes."""

    open: Callable[[], BufferedReader]
    size: int
    packed: int
    find: Callable[[str], list["TextFile"]] = lambda pattern: []

    @classmethod
    def at(cls, path: Path) -> "TextFile":
        """Return the file at a path."""

        def find(pattern: str) -> list[TextFile]:
            return [cls.at(each) for each in sorted(path.parent.glob(pattern)) if each.is_file()]

        size = path.stat().st_size
        return cls(str(path), path.name, lambda: path.open("rb"), size, size, find)

    def lines(self) -> Iterator[str]:
        """Stream the lines of the text."""
        return decode_lines(self.open(), self, self.size, self.packed, self.guessed)

    def beside(self, pattern: str) -> list["TextFile"]:
        """Return the files in the same folder whose names match a glob pattern."""
        return self.find(pattern)


@dataclass(frozen=True, eq=False)
class Sheet(DataSource):
    """A spreadsheet's page, whose rows are read as if it had been saved as CSV."""

    rows: Callable[[], Iterator[str]]

    def lines(self) -> Iterator[str]:
        """Stream the rows as lines."""
        return self.rows()


@dataclass(frozen=True, eq=False)
class Frame(DataSource):
    """Typed columns, from pandas or Parquet, of which only those that are needed are fetched."""

    header: list[str]
    first_row: list[str]
    column: Callable[[int], pd.Series]
    unit: str = ""


@dataclass(frozen=True, eq=False)
class Store(DataSource):
    """A netCDF file or Zarr store, at a path or URL. A temporary copy cannot be read lazily."""

    location: Path | str
    is_zarr: bool
    is_temporary: bool = False
