"""The account of what a reader masked, left out or assumed."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from xtobias.errors import warn
from xtobias.stations.text import printable

# Each becomes an attribute of the result.
COUNTS = {
    "masked_failed_quality": "Values that failed the producer's checks",
    "masked_impossible": "Impossible temperatures masked",
    "masked_unreadable": "Unreadable cells masked",
    "masked_other_window": "Values that NOAA marks as lagged, or as of a UTC day among local ones",
    "left_out_files": "Parts of a zip file or workbook left out because they hold no record",
    "left_out_rows": "Rows left out",
    "left_out_repeats": "Repeated values left out",
    "left_out_conflicts": "Values left out because an earlier one for the same time differs",
    "left_out_off_hour": "Reports left out because another is nearer the hour",
    "left_out_stations": "Stations left out because they have no temperatures",
}


@dataclass
class Tally:
    """Counts by kind, and one warning for each kind, however many files are read."""

    counts: dict[str, int] = field(default_factory=lambda: dict.fromkeys(COUNTS, 0))
    examples: dict[str, str] = field(default_factory=dict)

    def count(self, kind: str, number: int, example: str = "") -> None:
        """Add to one of `COUNTS`. What is not routine has an `example`, and brings a warning."""
        self.counts[kind] += int(number)
        if number and example:
            self.remark(kind, example)

    def remark(self, kind: str, message: str) -> None:
        """Keep a warning for the end, if it is the first of its kind."""
        self.examples.setdefault(kind, message)

    def report(self) -> None:
        """Issue the warnings."""
        for kind, text in self.examples.items():
            if kind in COUNTS:
                text = f"{COUNTS[kind]}: {self.counts[kind]}. First: {text}."
            warn(printable(text))


@contextmanager
def printable_errors() -> Iterator[None]:
    """Keep what an error quotes from a file, or from its name, as mere text."""
    try:
        yield
    except (ValueError, OSError) as error:
        if len(error.args) == 1:
            error.args = (printable(error),)
        raise
