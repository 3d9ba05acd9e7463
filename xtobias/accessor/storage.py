"""Writing results."""

from typing import TYPE_CHECKING, Any

import xarray as xr

if TYPE_CHECKING:
    from dask.delayed import Delayed


class StorageMethods:
    """Writing results."""

    _dataset: xr.Dataset

    def to_zarr(
        self,
        store: Any,
        *,
        overwrite: bool = False,
        resume: bool = False,
        append: bool = False,
        compute: bool = True,
        zarr_format: int = 3,
        storage_options: dict[str, Any] | None = None,
    ) -> "Delayed | None":
        """Write the Dataset to a CF-1.11 Zarr store.

        Lazy blocks are computed in parallel and saved one by one. The store becomes visible only
        when all are done, so a write that stops harms nothing and can be resumed.

        Parameters
        ----------
        store : path, URL, fsspec mapper or Zarr store
            Where to write.
        overwrite : bool, default False
            Replace a store that is there, once the new one is complete. A folder that is not a
            Zarr store is never replaced.
        resume : bool, default False
            Finish a write that stopped, computing only the blocks that it had not saved. The
            inputs and options must be the same. If the write never began, it begins; if it
            finished, nothing is done.
        append : bool, default False
            Add later dates to a store with the same stations and options. Variables that are new
            to the store are added, and are missing at its earlier dates.
        compute : bool, default True
            If False, claim the store, write what is in memory, and return the rest of the write.
        zarr_format : {3, 2}, default 3
            Use 2 for older readers. An append keeps the format of the store.
        storage_options : dict, optional
            Passed to fsspec, if `store` is a URL.

        Returns
        -------
        dask.delayed.Delayed or None
            With ``compute=False``, an object whose ``compute()`` finishes the store.

        Raises
        ------
        FileExistsError
            If something is at `store` and no option says what to do with it.
        ValueError
            If the Dataset is not the one to resume, or does not continue the store.

        See Also
        --------
        xtobias.open_store : Read the store back.

        Examples
        --------
        >>> daily.tobias.correct(hourly).tobias.to_zarr("corrected.zarr")  # doctest: +SKIP
        """
        from xtobias.io.store import to_zarr

        return to_zarr(
            self._dataset,
            store,
            overwrite=overwrite,
            resume=resume,
            append=append,
            compute=compute,
            zarr_format=zarr_format,
            storage_options=storage_options,
        )
