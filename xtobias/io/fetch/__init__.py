"""Getting a daily record and its hourly neighbours from NOAA's archives, or from a mirror.

`layout` says where the files are, and `downloads` gets them. `catalogue`, `history` and
`coverage` decide which are needed and what they add, and `records` puts the result together.
"""

from xtobias.io.fetch.catalogue import find_stations
from xtobias.io.fetch.records import fetch

__all__ = ["fetch", "find_stations"]
