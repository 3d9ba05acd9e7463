"""Station data in xarray: variables, units, positions, clocks and CF attributes."""
