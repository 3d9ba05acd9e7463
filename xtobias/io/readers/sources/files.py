"""Finding files and reading their lines, whatever the compression and encoding."""

import codecs
import glob
import gzip
import re
import zlib
from collections.abc import Iterable, Iterator, Mapping
from io import TextIOWrapper
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import cast

# The largest real files, a year of GHCN-Daily or a century of GHCNh, hold under 2 GiB of text.
MAX_BYTES = 16 * 2**30
MAX_EXPANSION = 300
MAX_LINE = 2**22

_BLOCK = 2**18
_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_NOT_UTF8 = re.compile("[\udc80-\udcff]+")
_ZARR = ("zarr.json", ".zgroup")
_UNREADABLE = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a spreadsheet or zip file. Save it as CSV, or unzip it",
    (b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "compressed, but not by gzip. Decompress it",
    (b"PAR1",): "a Parquet file. Save it as CSV",
    (b"%PDF",): "a PDF file. Download the data as CSV",
    (b"<!DOCTYPE", b"<!doctype", b"<html", b"<?xml"): "a web page. Download the data again",
    _NETCDF: "a netCDF file, where text is needed. Decompress it, or pass a table",
}

FilePath = str | PathLike[str]
Paths = FilePath | Iterable[FilePath]


def expand(paths: Paths) -> list[Path]:
    """Return each file or store that some paths and glob patterns name, once."""
    is_list = isinstance(paths, Iterable) and not isinstance(paths, str | bytes | Mapping)
    patterns = list(cast(Iterable, paths)) if is_list else [paths]
    if not patterns:
        raise ValueError("The list of files is empty. Check the search that made it.")
    return list(dict.fromkeys(chain.from_iterable(map(_matches, patterns))))


def _matches(pattern: object) -> list[Path]:
    if not isinstance(pattern, str | PathLike):
        raise TypeError(f"Expected a path or a list of paths, not a {type(pattern).__name__}.")
    if "://" in str(pattern):
        raise ValueError(f"{pattern} is an address, but only local files are read. Download it.")
    path = Path(pattern).expanduser()
    if path.is_dir() and not is_store(path):
        raise ValueError(f"{path} is a folder. Name its files, as in '{path / '*.csv'}'.")
    if path.exists():
        return [path]
    matches = sorted(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
    if found := [match for match in matches if match.is_file() or is_store(match)]:
        return found
    raise FileNotFoundError(f"No file matches {path}. Check the name and the working directory.")


def is_store(path: Path) -> bool:
    """Whether a path is a Zarr store or a netCDF file."""
    if path.is_dir():
        return any((path / name).exists() for name in _ZARR)
    with path.open("rb") as file:
        return file.read(4) in _NETCDF


def stem(path: Path) -> str:
    """Return a file's name without its extensions. A dot within a station's name stays."""
    return re.sub(r"(\.[a-z][a-z0-9]{1,3}){1,2}$", "", path.name, flags=re.IGNORECASE)


def read_lines(path: Path) -> Iterator[str]:
    """Stream the lines of a text file, without their ends."""
    return chain.from_iterable(block.split("\n") for block in _blocks(path))


def _blocks(path: Path) -> Iterator[str]:
    size = path.stat().st_size
    try:
        with path.open("rb") as raw:
            is_gzip = raw.peek(2).startswith(b"\x1f\x8b")
            binary = gzip.GzipFile(fileobj=raw) if is_gzip else raw
            encoding = _encoding(path, binary.peek(64)[:64])
            errors = "surrogateescape" if encoding == "utf-8" else "strict"
            with TextIOWrapper(binary, encoding, errors) as text:
                while block := text.read(_BLOCK):
                    rest = text.readline(MAX_LINE)
                    _check_size(path, size, raw.tell(), binary.tell(), len(rest))
                    yield _clean(path, block + rest).removesuffix("\n")
    except (EOFError, zlib.error, gzip.BadGzipFile, UnicodeError) as error:
        raise ValueError(f"{path} is damaged or cut short ({error}). Fetch it again.") from None


def _encoding(path: Path, start: bytes) -> str:
    for signatures, problem in _UNREADABLE.items():
        if start.startswith(signatures):
            raise ValueError(f"{path} is {problem}.")
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if any(start[::2]) != any(start[1::2]) and len(start) > 1:
        return "utf-16-le" if any(start[::2]) else "utf-16-be"
    return "utf-8"


def _check_size(path: Path, size: int, consumed: int, produced: int, line: int) -> None:
    # The expansion so far foretells the whole, so that a refusal does not wait for it.
    expansion = produced / consumed if produced > 16 * _BLOCK else 1
    if size * expansion > MAX_BYTES:
        problem = f"holds over {MAX_BYTES / 2**30:g} GiB of text. Split it"
    elif expansion > MAX_EXPANSION:
        problem = f"expands over {MAX_EXPANSION} times, as no real record does. Check it"
    elif line >= MAX_LINE:
        problem = f"has a line of over {MAX_LINE:,} characters. Check that it is a table"
    else:
        return
    raise ValueError(f"{path} {problem}.")


def _clean(path: Path, block: str) -> str:
    if "\0" in block:
        raise ValueError(f"{path} is not text. Use CSV, NOAA's text formats, netCDF or Zarr.")
    return block if block.isascii() else _NOT_UTF8.sub(_as_latin, block).replace("\ufeff", "")


def _as_latin(stray: re.Match[str]) -> str:
    """Read bytes that are not UTF-8 as Latin-1, in the form that Windows writes."""
    return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")
