"""The lines of a text file, whatever its encoding, and gzipped or not."""

import codecs
import gzip
import zlib
from collections.abc import Iterator
from io import BufferedReader, TextIOWrapper
from itertools import chain
from zipfile import BadZipFile

from xtobias.io.readers import limits
from xtobias.stations.text import with_latin

NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
ZIP, PARQUET = b"PK\x03\x04", b"PAR1"

_BLOCK = 2**18
_UNREADABLE = {
    (b"\xd0\xcf\x11\xe0",): "an old or protected Excel file. Save it as .xlsx or CSV",
    (b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "compressed, but not by gzip. Decompress it",
    (b"GRIB",): "a GRIB file. Download netCDF, or open it with xarray and cfgrib",
    (b"%PDF",): "a PDF file. Download the data as CSV",
    (b"<!DOCTYPE", b"<!doctype", b"<html", b"<?xml"): "a web page. Download the data again",
    (ZIP, PARQUET, *NETCDF): "not text, which is needed here. Unpack it, or pass a table",
}


def decode_lines(
    raw: BufferedReader, what: object, size: int, packed: int, guessed: set[str]
) -> Iterator[str]:
    """Stream the lines, without their ends, of `size` bytes that take `packed` bytes on disk.

    The characters whose encoding had to be guessed are added to `guessed`.
    """
    blocks = (_clean(what, block, guessed) for block in _blocks(raw, what, size, packed))
    return chain.from_iterable(block.removesuffix("\n").split("\n") for block in blocks)


def _blocks(raw: BufferedReader, what: object, size: int, packed: int) -> Iterator[str]:
    try:
        with raw:
            binary = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(b"\x1f\x8b") else raw
            encoding = _encoding(what, binary.peek(64)[:64])
            errors = "surrogateescape" if encoding == "utf-8" else "strict"
            with TextIOWrapper(binary, encoding, errors) as text:
                while block := text.read(_BLOCK):
                    rest = text.readline(limits.MAX_LINE)
                    # The expansion so far foretells the whole, so a refusal need not wait for it.
                    is_telling = binary.tell() > limits.SMALL_BYTES
                    expansion = binary.tell() / raw.tell() if is_telling else 1
                    limits.check_bytes(what, packed, size * expansion)
                    if len(rest) >= limits.MAX_LINE:
                        raise ValueError(
                            f"{what} has a line of over {limits.MAX_LINE:,} characters. Check "
                            "that it is a table."
                        )
                    yield block + rest
    except (EOFError, zlib.error, gzip.BadGzipFile, BadZipFile, UnicodeError) as error:
        raise ValueError(f"{what} is damaged or cut short ({error}). Fetch it again.") from None


def _encoding(what: object, start: bytes) -> str:
    for signatures, problem in _UNREADABLE.items():
        if start.startswith(signatures):
            raise ValueError(f"{what} is {problem}.")
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if any(start[::2]) != any(start[1::2]) and len(start) > 1:
        return "utf-16-le" if any(start[::2]) else "utf-16-be"
    return "utf-8"


def _clean(what: object, block: str, guessed: set[str]) -> str:
    if "\0" in block:
        raise ValueError(f"{what} is not text. Use CSV, zip, Excel, Parquet, netCDF or Zarr.")
    block = block.replace("\x1a", "")  # how DOS ended a file
    if block.isascii():
        return block
    return with_latin(block, guessed).replace("\ufeff", "")
