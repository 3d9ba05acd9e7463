"""Readers for station records, as NOAA publishes them and as people save them.

Each file is recognised by its content and its values go into one `Archive`, which is then laid
out on (station, time). `files`, `tables`, `names`, `cells`, `dates` and `scales` turn bytes into
numbers; `ghcn`, `airports`, `plain` and `stores` each know a family of formats.
"""

from xtobias.io.readers.daily import read_daily
from xtobias.io.readers.history import read_hour_history
from xtobias.io.readers.hourly import read_hourly

__all__ = ["read_daily", "read_hour_history", "read_hourly"]
