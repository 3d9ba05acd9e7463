"""netCDF files and Zarr stores, of stations or of a grid."""
