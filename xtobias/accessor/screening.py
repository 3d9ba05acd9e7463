"""What a result rests on."""

from collections.abc import Hashable, Mapping

import pandas as pd
import xarray as xr


class ScreeningMethods:
    """Methods of a result of `correct` or `impute`."""

    _dataset: xr.Dataset

    def neighbours(
        self, hourly: xr.Dataset, *, names: Mapping[str, Hashable] | None = None
    ) -> pd.DataFrame:
        """List the hourly stations that served each station of this result, or were left out.

        Select stations or dates first to ask about those alone. A lazy result is computed.

        Parameters
        ----------
        hourly : xarray.Dataset
            The hourly dataset that the result was made with. Only its positions are used.
        names : mapping, optional
            As in `correct`.

        Returns
        -------
        pandas.DataFrame
            A row for each `station` and `neighbour`, nearest first: the `distance` in km, the
            numbers of periods in which it `served` and was `left_out`, the `first` and `last` of
            those, and the `reason` for leaving it out.
        """
        from xtobias.methods.screening.served import neighbour_table

        return neighbour_table(self._dataset, hourly, names)
