"""How the kernel is fitted. All are guesses that bound the work, unless they say otherwise."""

# Stations in a region, those of them that are fitted, and the nearest from which these are chosen.
REGION_SITES, FITTED_SITES, CANDIDATES = 16, 8, 32
# A grid is cut into about this many regions at most, or around targets into cubes of so many km.
GRID_REGIONS, GRID_REGION_KM = 64, 200.0
# Days that are read of a long record, in stretches of so many, and the days that are fitted.
READ_DAYS, STRETCH_DAYS, FITTED_DAYS = 1460, 30, 370
FEWEST_REPORTS = 48
# The prior of each log parameter about its start. It matters only with two or three stations.
LOG_PARAMETER_SD = 1.5
# In °C. Smooth model output would drive the noise to zero and the covariance to singularity.
LEAST_NOISE = 0.02
