"""Readers of station files, and the Zarr store."""
