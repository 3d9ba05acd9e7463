"""CF Zarr stores that survive faults. The format is described in docs/store.md."""

from xtobias.io.store.reading import open_store
from xtobias.io.store.writing import to_zarr

__all__ = ["open_store", "to_zarr"]
