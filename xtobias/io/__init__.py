"""Readers of station files, downloads, the Zarr store and its copies in other formats."""
