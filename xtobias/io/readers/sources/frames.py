"""DataFrames, Parquet files and Excel workbooks."""

import csv
import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from functools import partial
from importlib import import_module
from io import StringIO
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from xtobias.io.readers.limits import check_bytes, check_cells
from xtobias.io.readers.sources.source import DataSource, Frame, Sheet

# Pages with such names are parts of one record. Any other name is a station's.
_PLAIN_SHEET = re.compile(r"(sheet|tabelle|feuil|hoja|blad|data)\D?\d*|(1[789]|20)\d\d", re.I)


def to_words(values: pd.Series) -> tuple[list[str], np.ndarray]:
    """Return the distinct values as text, and each row's place among them."""
    codes, distinct = pd.factorize(values)
    if isinstance(distinct, pd.CategoricalIndex):
        distinct = distinct.astype(distinct.categories.dtype)
    if isinstance(distinct, pd.DatetimeIndex):
        words = distinct.astype(str).tolist()
    else:  # NumPy's scalars print a float32 as it was written
        words = [_to_word(value) for value in distinct.to_numpy()]
    if (codes < 0).any():
        return [*words, ""], np.where(codes < 0, len(words), codes)
    return words, codes


def _to_word(value: Any) -> str:
    if isinstance(value, np.timedelta64 | timedelta):
        minutes = round(pd.Timedelta(value).total_seconds() / 60)
        return f"{minutes // 60}:{minutes % 60:02}"
    if isinstance(value, float | np.floating):
        return str(value).removesuffix(".0")
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None else str(value).strip()


def _first_row(frame: pd.DataFrame) -> list[str]:
    cells = (to_words(frame.iloc[:1, at]) for at in range(frame.shape[1]))
    return [words[codes[0]] for words, codes in cells if codes.size]


def from_pandas(frame: pd.DataFrame, label: str, name: str) -> Frame:
    """Return a DataFrame as a source, with its index among the columns."""
    names = [" ".join(map(str, each)) if isinstance(each, tuple) else each for each in frame]
    frame = frame.set_axis(names, axis=1).reset_index(allow_duplicates=True)
    header = [str(each).strip() for each in frame.columns]
    unit = str(frame.attrs.get("units", ""))
    return Frame(label, name, header, _first_row(frame), lambda at: frame.iloc[:, at], unit)


def from_parquet(path: Path, origin: DataSource, stack: ExitStack) -> Frame:
    """Return a Parquet file as a source, once its footer shows that it is within the limits."""
    parquet = _optional("pyarrow.parquet", origin)
    with _reading(origin):
        footer = parquet.read_metadata(path)
        header = footer.schema.to_arrow_schema().names
    groups = map(footer.row_group, range(footer.num_row_groups))
    # A run of one value takes no room in the file, and eight bytes a row in memory.
    unpacked = max(sum(group.total_byte_size for group in groups), 8 * footer.num_rows)
    check_bytes(origin, path.stat().st_size, unpacked)
    check_cells(origin, 1, footer.num_rows, cost=100)
    with _reading(origin):
        file = stack.enter_context(parquet.ParquetFile(path, read_dictionary=header))
        first = next(file.iter_batches(1, use_threads=False), None)
    row = [] if first is None else [_to_word(cells[0].as_py()) for cells in first.columns]

    def column(at: int) -> pd.Series:
        with _reading(origin):
            return file.read([header[at]], use_threads=False).column(0).to_pandas()

    names = [re.sub(r"^__index_level_\d+__$", "index", name) for name in header]
    return Frame(origin.label, origin.name, names, row, column, within=origin.within)


def from_workbook(path: Path, origin: DataSource, stack: ExitStack) -> list[Sheet]:
    """Return the pages of an .xlsx file that are not empty."""
    openpyxl = _optional("openpyxl", origin)
    with _reading(origin):
        file = stack.enter_context(path.open("rb"))  # openpyxl would judge a path by its suffix
        pages = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
    pages = [page for page in pages if any(line.strip(",") for line in _lines(page, origin))]
    if not pages:
        raise ValueError(f"{origin} is empty. Export or download it again.")
    if len(pages) == 1:
        rows = partial(_lines, pages[0], origin)
        return [Sheet(origin.label, origin.name, rows, within=origin.within)]
    return [
        Sheet(
            f"{origin}, sheet {page.title!r}",
            origin.name if _PLAIN_SHEET.fullmatch(page.title) else f"{page.title}.xlsx",
            partial(_lines, page, origin),
            within=origin.within or origin.label,
        )
        for page in pages
    ]


def _lines(page: Any, origin: DataSource) -> Iterator[str]:
    page.reset_dimensions()  # the stated ones may be wrong, or vast
    rows, width, cells = page.iter_rows(values_only=True), 0, 0
    while True:
        with _reading(origin):
            if (row := next(rows, None)) is None:
                return
        words = [" ".join(_to_word(cell).split()) for cell in row]
        if not any(words):
            yield ""
            continue
        width = max(width, len(words))
        cells += width
        if cells > 2**26:
            raise ValueError(f"{origin} has over {2**26:,} cells. Delete stray ones, or use CSV.")
        line = StringIO()
        csv.writer(line, lineterminator="").writerow(words + [""] * (width - len(words)))
        yield line.getvalue()


def _optional(module: str, origin: DataSource) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        package = module.split(".")[0]
        raise ValueError(
            f"{origin} needs {package}. Run pip install {package}, or save it as CSV."
        ) from None


@contextmanager
def _reading(origin: DataSource) -> Iterator[None]:
    """Give the many errors of these libraries one wording, and drop their remarks on styles."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except Exception as error:
        cause = str(error).partition("\n")[0][:200]
        raise ValueError(f"{origin} is damaged or cut short ({cause}). Fetch it again.") from None
