"""Turning what the tasks of a call find into one warning for each cause."""

import threading
from collections import OrderedDict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import NamedTuple
from uuid import uuid4

from xtobias.errors import warn
from xtobias.methods.screening.causes import Cause

_MOST_NAMED, _MOST_REMEMBERED = 8, 4096
# The task that each lazy call first warned from, by cause. It is shared by a process's threads.
_first_tasks: OrderedDict[tuple[str, Cause], object] = OrderedDict()
_lock = threading.Lock()


class Finding(NamedTuple):
    """A cause of trouble at one `station` in one year, on so many `days` between two dates."""

    cause: Cause
    station: str
    first: str
    last: str
    days: int
    detail: str = ""


@dataclass(frozen=True)
class Reporter:
    """The warnings of one call.

    In memory, it warns when all tasks are done. On dask no task may wait for another, so each
    process warns of a cause when it first meets it, and says that there may be more.
    """

    silent: bool = False
    call: str = field(default_factory=lambda: uuid4().hex)
    _said: set[Cause] = field(default_factory=set)
    _held: list[Finding] | None = None

    def __dask_tokenize__(self) -> str:
        """Keep the call's identity out of the names of tasks, by which a run is resumed."""
        return type(self).__name__

    @contextmanager
    def gathering(self, lazy: bool) -> Iterator["Reporter"]:
        """Give the reporter for one pass over the tasks. A later pass repeats no cause."""
        held: list[Finding] = []
        yield replace(self, _said=set(self._said), _held=None if lazy else held)
        for cause, findings in _by_cause(held):
            if cause not in self._said:
                self._said.add(cause)
                warn(cause.value.format(_listed(findings)))

    def report(self, task: object, findings: Iterable[Finding]) -> None:
        """Take a task's findings. If the same task is computed again, it warns again."""
        if self.silent:
            return
        if self._held is not None:
            self._held.extend(findings)
            return
        for cause, own in _by_cause(findings):
            with _lock:
                is_first = _first_tasks.setdefault((self.call, cause), task) == task
                if len(_first_tasks) > _MOST_REMEMBERED:
                    _first_tasks.popitem(last=False)
            if is_first and cause not in self._said:
                more = " Other stations and years may have this too, and will only be flagged."
                warn(cause.value.format(_listed(own)) + more)


def _by_cause(findings: Iterable[Finding]) -> Iterator[tuple[Cause, list[Finding]]]:
    found = list(findings)
    for cause in Cause:
        if own := [finding for finding in found if finding.cause is cause]:
            yield cause, own


def _listed(findings: list[Finding]) -> str:
    """Name the stations with the most days, each with its dates and its commonest detail."""
    # A neighbour's year is found once by each target that it would have served.
    yearly = {(f.station, f.first[:-6]): f for f in sorted(findings, key=lambda f: (f.days, f[1:]))}
    stations = []
    for label, group in groupby(sorted(yearly.items()), lambda item: item[0][0]):
        years = [finding for _, finding in group]
        days, detail = sum(f.days for f in years), max(years, key=lambda f: f.days).detail
        dates = f"on {days:,} days from {years[0].first} to {years[-1].last}"
        name = label if label.isprintable() else repr(label)
        stations.append((-days, f"{name} ({', '.join(filter(None, (detail, dates)))})"))
    named = ", ".join(text for _, text in sorted(stations)[:_MOST_NAMED])
    rest = len(stations) - _MOST_NAMED
    return f"{named} and {rest:,} more" if rest > 0 else named
