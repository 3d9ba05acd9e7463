"""What there is to say of a published format."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from xtobias.io.readers.sources.source import DataSource
from xtobias.io.readers.tables.headers import Head, tables_headed
from xtobias.io.readers.tables.rows import Cleaner, Rows
from xtobias.io.readers.tables.table import Table
from xtobias.io.readers.text.names import key, tokens
from xtobias.io.readers.windows import DayWindow
from xtobias.numerics.common.arrays import Floats

Windows = Mapping[str, DayWindow]


@dataclass(frozen=True, kw_only=True, eq=False)
class Format:
    """A producer's table of days or of hours. What is left unstated is asked of the user.

    A column's name is compared without its case, punctuation or unit. In it, "|" separates other
    spellings, and a last "*" stands for any ending. Codes are regular expressions.

    Attributes
    ----------
    name : str
        For messages.
    marks, title, first_row : tuple of str, str, str
        How it is recognised: the header has all these columns and a temperature. The pattern
        `title` is found in or above it, and `first_row` under it.
    locate : callable
        Finds the table instead, where there is no header to go by.
    skip : str
        Matches lines that are no rows.
    companions : tuple of str
        Glob patterns of the files that come with it and hold no record.
    columns : dict
        Our names to the producer's, or to a function that finds the column's position. Beside the
        names of ``columns=``, there are ``<element>_quality`` and ``<element>_days``.
    unit : str or callable
        The unit that the format fixes, or a function for one that ``units=`` overrides. By default
        it is read from the column's name, or from under it.
    clock : float or callable
        For hours: the stamps' hours east of UTC, or None where they are unknown.
    windows : dict or callable
        For days: the `DayWindow` of "tasmax" and of "tasmin".
    zone : str
        For days: the `tz` of a service that keeps one clock for all its stations.
    failed, accumulated, sampled : str
        The quality codes of values that are masked, that cover several days, and that are the
        extremes of hourly reports.
    summaries : str
        The codes, in the column "report", of rows that are no observations.
    clean, complete : callable
        Rewrite the text of the cells before the dates are read, and change the rows after.
    """

    name: str
    marks: tuple[str, ...] = ()
    title: str = ""
    first_row: str = ""
    locate: Callable[[DataSource, Head], Table | None] | None = None
    skip: str | None = None
    companions: tuple[str, ...] = ()
    columns: Mapping[str, str | Callable[[Table], int | None]]
    unit: str | Callable[[Rows], str | None] | None = None
    clock: float | Callable[[Rows], Floats | float | None] | None = None
    windows: Windows | Callable[[Rows], Windows] | None = None
    zone: str | None = None
    failed: str | None = None
    accumulated: str | None = None
    sampled: str | None = None
    summaries: str | None = None
    clean: Cleaner | None = None
    complete: Callable[[Rows], None] | None = None

    @property
    def elements(self) -> list[str]:
        """The temperatures that it may hold."""
        return [role for role in ("tas", "tasmax", "tasmin") if role in self.columns]

    @property
    def is_daily(self) -> bool:
        """Whether it holds days, rather than hours."""
        return "tas" not in self.columns

    def find(self, source: DataSource, head: Head) -> Table | None:
        """Return the table in a file, if the file is in this format."""
        if self.locate:
            return self.locate(source, head)
        # Splitting every line for every format would be slow, so part of each mark comes first.
        words = [
            [max(tokens(name), key=len)[:4] for name in mark.split("|")] for mark in self.marks
        ]

        def has_words(line: str) -> bool:
            line = line.lower()
            return all(any(word in line for word in each) for each in words)

        for table in tables_headed(source, head, has_words):
            names = [self.columns[element] for element in self.elements]
            if (
                all(places(table, mark) for mark in self.marks)
                and any(callable(name) or places(table, name) for name in names)
                and re.search(self.title, "\n".join(table.notes + table.header), re.IGNORECASE)
                and re.search(self.first_row, "\n".join(table.first_row))
            ):
                return table
        return None


def places(table: Table, name: str) -> list[int]:
    """Return the positions of the columns that have a name, by its first spelling that is there."""
    keys = [key(each) for each in table.header]
    for spelling in name.split("|"):
        matches = str.startswith if spelling.endswith("*") else str.__eq__
        if found := [at for at, each in enumerate(keys) if matches(each, key(spelling))]:
            return found
    return []
