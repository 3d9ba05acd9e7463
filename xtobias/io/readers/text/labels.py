"""The labels of stations, which people spell in more ways than one."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Iterable
from contextlib import suppress

from xtobias.io.readers.sources.source import DataSource
from xtobias.io.readers.tally import Tally
from xtobias.io.readers.text.names import role_of


def folded(label: str) -> str:
    """Reduce a label to what stays when its case, spaces, zeros or encoding differ."""
    if not label.isascii():
        with suppress(UnicodeError):  # UTF-8 that was once read as Latin-1
            label = label.encode("cp1252").decode()
        label = unicodedata.normalize("NFKC", label)
    return (label.lstrip("0") or "0") if label.isdigit() else " ".join(label.casefold().split())


def remark_if_garbled(labels: Iterable[str], source: DataSource, tally: Tally) -> None:
    """Warn of the first label whose letters rest on a guess of the encoding."""
    if label := next(filter(source.is_doubtful, labels), None):
        tally.remark(
            "encoding",
            f"The station {label!r} may be garbled: {source} does not give it in UTF-8, so its "
            "encoding was guessed. Save the file as UTF-8, or pass the table from "
            "pandas.read_csv(path, encoding=...).",
        )


def match_key(label: Hashable) -> str:
    """Reduce a label so that 725020-14734, 725020.14734 and 72502014734 are one station."""
    plain = str(label).strip().casefold()
    return folded(re.sub(r"(?<=^\w{6})[-. _](?=\d{5}$)|^ghcnd:", "", plain))


def isd_label(word: str) -> str:
    """Write a station as ISD's file names do, with the zeros that a spreadsheet drops."""
    if not re.fullmatch(r"[A-Z]?\d{8,11}", word):
        return word
    return f"{word[:-5]:0>6}-{word[-5:]}"


def shared_labels(stems: Iterable[str]) -> dict[str, str]:
    """Give one station to files whose names differ only in the element, as ames_tx and ames_tn."""
    groups = defaultdict(set)
    for stem in stems:
        parts = re.split(r"([\W_]+)", stem)
        for at, word in enumerate(parts):
            if element := role_of(word, ("tasmax", "tasmin", "tobs")):
                rest = "".join(parts[: max(at - 1, 0)] + parts[at + 1 + (at == 0) :])
                groups[rest or "station"].add((element, stem))
    return {
        stem: label
        for label, files in groups.items()
        if len({element for element, _ in files}) > 1
        for _, stem in files
    }
