"""Readers for station records and reanalyses, as producers publish them and as people save them.

`sources` opens what the user names. `files` sends each source to one of the published `formats`,
to the `general` reader of tables, or to `stores`. Those lean on `tables` for rows and on `text` for
cells. The values of all go into one `Intake`, which is then laid out on (station, time), and
`windows` says when each day was read.
"""

from xtobias.io.readers.daily import read_daily
from xtobias.io.readers.history import read_hour_history
from xtobias.io.readers.hourly import read_hourly

__all__ = ["read_daily", "read_hour_history", "read_hourly"]
