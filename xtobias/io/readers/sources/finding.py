"""From what the user names to the sources in it: patterns, URLs, zip files and workbooks."""

import glob
import re
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from fnmatch import fnmatch
from functools import cache
from io import BufferedReader
from os import PathLike
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO, Any, TypeAlias, cast
from urllib.parse import unquote
from zipfile import BadZipFile, ZipFile, ZipInfo

import pandas as pd

from xtobias.io.addresses import shown_url
from xtobias.io.readers.limits import check_bytes
from xtobias.io.readers.sources import frames
from xtobias.io.readers.sources.decoding import NETCDF, PARQUET, ZIP
from xtobias.io.readers.sources.source import DataSource, Store, TextFile

_ZARR = ("zarr.json", ".zgroup")
# Without this flag, zipfile takes a member's name to be in the code page of DOS.
_UTF8_NAME = 0x800
_DAMAGED_ZIP = (BadZipFile, EOFError, zlib.error, NotImplementedError, RuntimeError)

FilePath = str | PathLike[str]
Paths: TypeAlias = FilePath | pd.DataFrame | Iterable[FilePath | pd.DataFrame]


@contextmanager
def opened(paths: Paths) -> Iterator[list[DataSource]]:
    """Yield each source that some paths, patterns, URLs and DataFrames hold, once."""
    is_list = isinstance(paths, Iterable) and not isinstance(
        paths, str | bytes | Mapping | pd.DataFrame | pd.Series
    )
    is_list |= isinstance(paths, pd.Series) and paths.dtype.kind == "O"
    named = list(cast(Iterable, paths)) if is_list else [paths]
    if not named:
        raise ValueError("The list of files is empty. Check the search that made it.")
    with ExitStack() as stack:
        found: dict[object, list[DataSource]] = {}
        for at, each in enumerate(named):
            if isinstance(each, pd.DataFrame):
                number = f" {at + 1}" if named[1:] else ""
                found[at] = [frames.from_pandas(each, f"DataFrame{number}", f"station{number}")]
            elif not isinstance(each, str | PathLike):
                raise TypeError(
                    f"Expected a path, URL or DataFrame, or a list of them, not a "
                    f"{type(each).__name__}."
                )
            elif "://" in str(each):
                found[each] = found.get(each) or list(_remote(str(each), stack))
            else:
                for path in _matches(Path(each).expanduser()):
                    found[path] = found.get(path) or _local(path, stack)
        yield [source for sources in found.values() for source in sources]


def _matches(path: Path) -> list[Path]:
    if path.is_dir() and not _is_zarr(path):
        raise ValueError(f"{path} is a folder. Name its files, as in '{path / '*.csv'}'.")
    if path.exists():
        return [path]
    matches = sorted(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
    if found := [match for match in matches if match.is_file() or _is_zarr(match)]:
        return found
    raise FileNotFoundError(f"No file matches {path}. Check the name and the working directory.")


def _is_zarr(path: Path) -> bool:
    return any((path / name).exists() for name in _ZARR)


def _local(path: Path, stack: ExitStack, origin: DataSource | None = None) -> list[DataSource]:
    """Tell a file's kind by its first bytes. It is a temporary copy if it has an `origin`."""
    if path.is_dir():
        return [Store(str(path), path.name, path, is_zarr=True)]
    text = TextFile.at(path)
    if origin is not None:
        text = replace(text, label=origin.label, name=origin.name, within=origin.within)
    with text.open() as file:
        start = file.read(4)
    if start in NETCDF:
        return [Store(text.label, text.name, path, False, origin is not None, within=text.within)]
    if start == PARQUET:
        return [frames.from_parquet(path, text, stack)]
    if start != ZIP:
        return [text]
    try:
        return _unzipped(path, text, stack)
    except _DAMAGED_ZIP as error:
        raise ValueError(
            f"{text} is a zip file that is damaged, cut short or locked ({error}). Fetch it again, "
            "or unzip it."
        ) from None


def _unzipped(path: Path, whole: TextFile, stack: ExitStack) -> list[DataSource]:
    zipped = stack.enter_context(ZipFile(path))
    # zipfile never hands over more than a member declares.
    check_bytes(whole, whole.size, sum(info.file_size for info in zipped.infolist()))
    if "xl/workbook.xml" in zipped.namelist():
        return list(frames.from_workbook(path, whole, stack))
    if whole.within or not {"mimetype", "[Content_Types].xml"}.isdisjoint(zipped.namelist()):
        problem = "a zip file within another. Unzip" if whole.within else "not .xlsx. Convert"
        raise ValueError(f"{whole} is {problem} it, or save it as CSV.")
    infos = [info for info in zipped.infolist() if not re.search(r"(^|/)\.[^/]|/$", info.filename)]

    @cache
    def find(folder: PurePosixPath, pattern: str) -> list[TextFile]:
        named = (info for info in infos if PurePosixPath(info.filename).parent == folder)
        return [member(i) for i in named if fnmatch(PurePosixPath(i.filename).name, pattern)]

    def member(info: ZipInfo) -> TextFile:
        place = PurePosixPath(info.filename)
        return TextFile(
            f"{whole}/{place}",
            place.name,
            lambda: BufferedReader(cast(Any, zipped.open(info))),
            info.file_size,
            info.compress_size,
            lambda pattern: find(place.parent, pattern),
            within=whole.label,
            guessed={c for c in place.name if not (c.isascii() or info.flag_bits & _UTF8_NAME)},
        )

    sources: list[DataSource] = []
    for text in map(member, infos):
        with text.open() as file:
            is_text = not file.peek(4).startswith((*NETCDF, PARQUET, ZIP))
            sources += [text] if is_text else _local(_copy(file, text, stack), stack, text)
    if not sources:
        raise ValueError(f"{whole} is empty. Export or download it again.")
    return sources


def _copy(file: IO[bytes], origin: DataSource, stack: ExitStack) -> Path:
    """Save a stream under a name of our own, until the reading is done."""
    path = Path(stack.enter_context(TemporaryDirectory())) / "copy"
    with path.open("wb") as copy:
        while block := file.read(2**20):
            copy.write(block)
            check_bytes(origin, copy.tell(), copy.tell())
    return path


def _remote(url: str, stack: ExitStack) -> Iterator[DataSource]:
    """Download files through fsspec. A Zarr store stays where it is."""
    import fsspec

    is_web = url.startswith(("http://", "https://"))
    with _fetching(shown_url(url)):
        system, path = fsspec.core.url_to_fs(url)
        is_pattern = not is_web and glob.has_magic(path)
        paths = sorted(system.glob(path)) if is_pattern else [path]
        if not paths:
            raise FileNotFoundError
    for path in paths:
        address = system.unstrip_protocol(path) if is_pattern else url
        label = shown_url(address)
        origin = DataSource(label, unquote(PurePosixPath(label).name))
        with _fetching(label):
            is_zarr = ".zarr" in origin.name or (not is_web and system.isdir(path))
            if not is_zarr:
                # A block size of zero streams, which asks nothing special of a web server.
                with system.open(path, "rb", block_size=0 if is_web else None) as file:
                    copy = _copy(file, origin, stack)
        yield from (
            [Store(label, origin.name, address, True)] if is_zarr else _local(copy, stack, origin)
        )


@contextmanager
def _fetching(label: str) -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise ValueError(f"{label} needs another package: {error}") from None
    except ValueError:
        raise
    except Exception as error:  # each of fsspec's back ends has its own
        cause = error.__cause__ or error
        status = getattr(cause, "status", None)
        if status == 404 or (isinstance(cause, FileNotFoundError) and status is None):
            raise FileNotFoundError(f"There is no file at {label}. Check the address.") from None
        raise OSError(
            f"{label} could not be fetched ({status or type(cause).__name__}). Try again, or "
            "download it and pass the file."
        ) from None
