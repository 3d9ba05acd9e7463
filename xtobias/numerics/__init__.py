"""The mathematics, on plain arrays. Nothing here imports xarray or dask."""
