"""Columns of text, and the numbers in them."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from xtobias.io.readers.tally import Tally
from xtobias.numerics.common.arrays import Floats

_NUMBER = re.compile(r"([+-]?)\s*((?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?)(-?)\s*(?:°\s*[cf]?)?")
_SIGNS = str.maketrans("−–－．º", "---.°")
_MISSING = re.compile(r"[-–—.*?/_]*|m|mm|#?n/?a|nan|null|none|missing|unknown|<na>", re.IGNORECASE)

has_digit = re.compile(r"\d").search
is_missing = _MISSING.fullmatch


@dataclass(frozen=True)
class Column:
    """Cells held as `codes` into their distinct `words`, so that each word is parsed once."""

    name: str
    words: list[str]
    codes: np.ndarray
    source: object
    lines: np.ndarray

    def map(self, function: Callable[[str], object], dtype: DTypeLike = float) -> np.ndarray:
        """Apply a function to every cell."""
        return np.fromiter(map(function, self.words), dtype, len(self.words))[self.codes]

    def test(self, predicate: Callable[[str], object]) -> np.ndarray:
        """Say of every cell whether it passes."""
        return self.map(lambda word: bool(predicate(word)), bool)

    def matches(self, pattern: str) -> np.ndarray:
        """Say of every cell whether it is a code. A spreadsheet may have made 2 into 2.0."""
        return self.test(lambda word: re.fullmatch(pattern, word.removesuffix(".0")))

    def rewrite(self, function: Callable[[str], str]) -> Self:
        """Replace the text of every cell."""
        words: dict[str, int] = {}
        codes = self.map(lambda word: words.setdefault(function(word), len(words)), np.int32)
        return replace(self, words=list(words), codes=codes.astype(np.min_scalar_type(len(words))))

    def take(self, rows: np.ndarray) -> Self:
        """Keep the rows that a mask selects, and only their words."""
        if rows.all():
            return self
        return replace(self, codes=self.codes[rows], lines=self.lines[rows])._used()

    def _used(self) -> Self:
        used = np.bincount(self.codes, minlength=len(self.words)) > 0
        words = [word for word, is_used in zip(self.words, used.tolist(), strict=True) if is_used]
        renumbered = (used.cumsum() - 1).astype(self.codes.dtype)
        return replace(self, words=words, codes=renumbered[self.codes])

    def filled_with(self, word: str) -> Self:
        """Return a column of the same rows, with one word in all."""
        return replace(self, words=[word], codes=np.zeros_like(self.codes))

    def where(self, rows: np.ndarray, words: Iterable[str]) -> Self:
        """Put other text into the rows that a mask selects, with a word for each."""
        more, which = np.unique(np.array(list(words), str), return_inverse=True)
        codes = self.codes.astype(np.int64)
        codes[rows] = len(self.words) + which
        return replace(self, words=self.words + more.tolist(), codes=codes).rewrite(str)._used()

    def holding(self, words: Iterable[str]) -> Self:
        """Return a column of the same rows, with a new word for each."""
        return self.where(np.ones(self.codes.shape, bool), words)

    def text(self) -> np.ndarray:
        """Return the word in every cell."""
        return self.map(str, object)

    def describe(self, rows: np.ndarray) -> str:
        """Say where the first of some cells is, and what it holds."""
        first = rows.argmax()
        word = self.words[self.codes[first]]
        return f"{self.source}, line {self.lines[first]}: {self.name or 'a cell'} is {word[:40]!r}"

    def refuse(self, rows: np.ndarray, problem: str) -> None:
        """Raise if the mask selects any cell."""
        if rows.any():
            raise ValueError(f"{self.describe(rows)}, {problem}")

    def refuse_damage(self, pattern: str) -> None:
        """Raise unless every cell has the form that its format gives it."""
        broken = ~self.test(re.compile(pattern).fullmatch)
        self.refuse(broken, "so the line is damaged or cut short. Download the file again.")


def to_number(word: str) -> float:
    """Read a number with a decimal point or comma, or return NaN."""
    match = _NUMBER.fullmatch(word.lower().translate(_SIGNS))
    if match is None or (match[1] and match[3]):
        return np.nan
    value = float(match[2].replace(",", "."))
    if math.isinf(value):
        return np.nan
    return -value if "-" in (match[1], match[3]) else value


def numbers(column: Column, tally: Tally) -> Floats:
    """Read a column of numbers. Stray text is masked, but a spelling that recurs is an error."""
    values = column.map(to_number)
    unreadable = np.isnan(values) & ~column.test(is_missing)
    if unreadable.any():
        misspelt = unreadable & column.test(lambda word: has_digit(word) and word != "#DIV/0!")
        if misspelt.mean() > 0.01:
            column.refuse(misspelt, "not a number. Write it like -12.5, or leave the cell empty.")
        tally.count("masked_unreadable", unreadable.sum(), column.describe(unreadable))
    return values
