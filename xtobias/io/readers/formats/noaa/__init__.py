"""The formats of NOAA's National Centers for Environmental Information."""
