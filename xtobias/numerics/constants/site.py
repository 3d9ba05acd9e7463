"""The regression of a site on its own Tx and Tn."""

# Guess. Seasonal terms change along straight lines between knots this many days apart.
KNOT_DAYS = 30
# Tuned. Cold pools and heat islands switch this many hours after the sun, over this much of the
# sine of its elevation.
DAYLIGHT_DELAY_HOURS, DAYLIGHT_WIDTH = 1, 0.25
# Guess. The prediction's error, as the unit of some terms, is averaged over so many days each way.
ERROR_DAYS = 15

# The coefficients' prior standard deviations. Guess, in °C, and vague on purpose:
LEVEL_SD = 20.0
# Tuned, in units of the prediction's error:
SEASONAL_LEVEL_SD, NIGHT_SD, SEASONAL_NIGHT_SD = 0.45, 0.45, 0.15
# Tuned, as shares of the normal cycle, of the weather's cycle, and of slower weather:
CYCLE_SD, SEASONAL_CYCLE_SD, WEATHER_CYCLE_SD, SLOW_WEATHER_SD = 0.2, 0.05, 0.13, 0.07
# Tuned, in hours early or late, for the normal cycle and for the weather:
LAG_SD, WEATHER_LAG_SD = 0.12, 0.35
# Tuned, as a shift of weight to one neighbour:
NEIGHBOUR_CYCLE_SD, NEIGHBOUR_WEATHER_SD, NEIGHBOUR_BY_DAY_SD = 0.3, 0.1, 0.2

# Tuned. Each wave of a lasting error of shape, beside the differences among the neighbours' cycles,
# and the share of it that reaches the hours of the extremes.
SHAPE_SD, SHAPE_AT_EXTREMES = 0.55, 0.05
# Tuned. The share of their variance that holds all year. The rest changes with the season.
STEADY_SHAPE = 0.5
# Tuned on Chicago, in °C. One neighbour shows no such differences, so this stands for them.
LONE_NEIGHBOUR_SD = 0.3
# Tuned. The waves grow by this, times the share of the hours that no neighbour reports.
SPARSE_SHAPE = 0.6
# Tuned. The weight, beside each wave, of a cycle that is fuller or leaner all day.
FULLNESS = 1.5
# Tuned. The hours by which the morning may warm earlier, for each °C of those waves.
MORNING_SD = 2.0
# Guess, in hours. The smoothing of the running extremes, and of the height between them.
EXTREMES_SMOOTHING, HEIGHT_SMOOTHING = 3, 0.5

# Guess. Draws that stand for the distribution of an extreme, and Gauss-Newton steps.
DRAWS, STEPS = 16, 2
# Tuned. Real errors have heavy tails, so they lift an extreme less than normal ones would.
TYPICAL_ERROR = 0.7
# Tuned. Successive extremes share their errors, so each counts for less than one reading.
READINGS_PER_INDEPENDENT = 2.0
# Guess. Huber's threshold, in standard deviations.
HUBER_SDS = 2.5
# Statistical. The median of χ² with one degree of freedom.
MEDIAN_SQUARE = 0.455
# Guess. Readings' worth of belief that the residuals have the expected scale, for the weights.
SCALE_PRIOR_COUNT = 5
# Guess. Readings in the running median that is taken from the residuals.
DETREND_READINGS = 31

# Tuned. Readings' worth of belief in the neighbours' error variance, and the power of the site's
# own variance ratio that the fast part takes.
VARIANCE_PRIOR_COUNT, FAST_POWER = 20.0, 0.5
# Tuned. The warm hours take this share of the way to Tx's own ratio, and the cold ones to Tn's.
RATIO_TILT = 0.7
# Guess. The cap on one squared standardised residual, and the share of a day that needs reports.
LARGEST_SQUARE, COVERED_SHARE = 16, 0.9
# Guess, in °C. The published kernels leave the level free to drift from day to day.
DRIFTING_LEVEL_SD = 1.0

# Guess. The share of a coefficient's variance that the site keeps from year to year, and how many
# of the nearest candidates have traits of their own.
LASTING_SHARE, LASTING_NEIGHBOURS = 0.8, 12
# Tuned. The lasting error of shape also grows with this share of the prediction's error.
SHAPE_ERROR_SHARE = 0.1
# Tuned on MERRA-2 at Chicago Midway. A reanalysis has a daily cycle of its own, so a site's shape
# has this share of the error, and its lag is in more doubt.
GRID_SHAPE_SHARE, GRID_LAG_SD = 0.23, 0.6
# Tuned likewise. It mistimes clouds and fronts, which adds this share to the variance of the hours
# halfway between the extremes.
GRID_MIDWAY = 1.0
# Guess. The share of a lasting error's variance that nearby stations have in common, and its reach.
SHARED_VARIANCE, SHARED_KM = 0.5, 200.0
# Guess. The lasting error of an extreme that the record lacks, in units of the prediction's error.
# Tuned: and of the differences among the neighbours' cycles.
UNSEEN_SD, UNSEEN_RANGE_SD = 0.7, 3.0
# Tuned on Mantiqueira. Between the extremes, the error of shape is this times the larger variance
# ratio of Tx and Tn, within limits.
ODDNESS, ODDNESS_LIMITS = 1.2, (0.7, 2.0)
# Guess. It follows the strength of the day's own cycle, smoothed over so many hours, up to a limit.
CLEARNESS_HOURS, CLEAREST = 8.0, 2.0
# Tuned. The mean moves toward the middle of the day's range by up to so many standard deviations,
# where the strength of the day's cycle is below the second number: for stations, and for a grid.
SKEW, GRID_SKEW = (0.35, 1.0), (0.9, 1.5)
