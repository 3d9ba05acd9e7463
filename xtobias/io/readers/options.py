"""The keywords that both readers take, checked before any data file is opened."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Self

from xtobias.io.readers.sources.finding import Paths
from xtobias.io.readers.tables.lists import read_station_list
from xtobias.io.readers.tables.positions import Position
from xtobias.io.readers.text.names import Columns
from xtobias.io.readers.text.scales import parse_units
from xtobias.stations.clocks import parse_zone


@dataclass(frozen=True)
class Options:
    """What the user said of the files, and the `roles` that their columns may play."""

    roles: Collection[str]
    listed: dict[str, Position] | None
    columns: Columns
    units: str | None
    tz: str | None
    dayfirst: bool | None

    @property
    def is_daily(self) -> bool:
        """Whether days are being read, rather than hours."""
        return "tasmax" in self.roles

    @classmethod
    def parse(
        cls,
        roles: Collection[str],
        stations: Paths | None,
        columns: Columns | None,
        units: str | None,
        tz: object,
        dayfirst: bool | None,
    ) -> Self:
        """Check the keywords, and read the station list."""
        columns = {} if columns is None else columns
        if not isinstance(columns, Mapping) or not set(columns) <= set(roles):
            raise ValueError(
                f"columns={columns!r} must map our names to yours, as in {{'time': 'Datum'}}. "
                f"Ours are {', '.join(roles)}."
            )
        if dayfirst not in (None, True, False):
            raise ValueError(f"dayfirst={dayfirst!r} is not allowed. Use True, False or None.")
        return cls(
            roles,
            None if stations is None else read_station_list(stations, columns.get("station")),
            columns,
            None if units is None else parse_units(units),
            None if tz is None else parse_zone(tz),
            dayfirst,
        )
