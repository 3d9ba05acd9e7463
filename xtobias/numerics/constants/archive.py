"""The archive of hourly reports, and the prior that its analogues give."""

# Guess. A region keeps so many segments, each from one station. Segments start so many days apart,
# and overlap so that every day is seen with those around it.
SEGMENTS, STRIDE_DAYS, OVERLAP_DAYS = 256, 36, 4
# Guess. They come from so many stations, out of those nearest the region's centre, or from so
# many cells of a grid.
STATIONS, CANDIDATES, GRID_CELLS = 16, 32, 8
# Guess. Gaps of up to so many hours are interpolated, which lets three-hourly reports serve.
LONGEST_GAP_HOURS = 2
# Guess. Daily records, nearest first, that may serve a target.
DAILY_CANDIDATES = 16

# Those below were tuned on the stations that `benchmarks/networks.py` marks, in Florida mostly on
# the 1980s. The lasting errors were then widened for Resende and O'Hare, and Florida's
# checks of the 1990s were looked at too.

# Tuned. A day's analogues, but no more than one in so many spans, from the part of the archive that
# is nearest in season. Guess: the fewest.
ANALOGUES, SPANS_PER_ANALOGUE, SEARCHED_PART, FEWEST_ANALOGUES = 80, 5, 4, 10
# Guess. Spans so near in date share the day's own weather, and are no analogues of it.
OWN_WEATHER_DAYS = 5
# Tuned. So many days between the seasons count as one in the squared distance, as does a miss of
# one standard deviation, divided by this weight, in a reading on the day itself. A reading's weight
# falls by e in so many hours from the day's middle.
SEASON_DAYS, READING_WEIGHT, RELEVANT_HOURS = 28.0, 1.0, 38.0
# Guess. The weight against shifting an analogue, in 1 / °C², and the days to each side in a level.
LEVEL_WEIGHT, LEVEL_DAYS = 0.02, 15
# Guess. Days that give the record's mean range, and the limits on scaling a station's to it.
FEWEST_RANGES, GAIN_LIMITS = 10, (0.4, 2.5)
# Tuned on Mantiqueira. How far a thermometer passes the hourly Tx and Tn, over the fast error.
PEAK_EXCESS = (0.6, 0.25)

# Tuned. A day's covariance moves toward that of so many weeks to each side, by so many analogues.
SHRINKAGE_WEEKS, SHRINKAGE_COUNT = 3, 60
# Tuned. The noise with which the record's own readings are regressed on, times their weight.
OWN_NOISE = 0.06
# Tuned. Covariances are tapered over so many hours, down to this share.
TAPER_HOURS, TAPER_FLOOR = 10.0, 0.7
# Guess. An archive of fewer different days understates the weather, by the root of the shortfall.
FEW_DAYS = 50
# Tuned, in °C. The noise of an hour, and the freedom of each pair's level.
NOISE_SD, LEVEL_SD = 0.12, 3.5
# Tuned. The mean moves toward the middle of the day's range by up to so many standard deviations.
# For warm hours that goes by the log ratio of the record's daily range to the archive's.
COLD_SKEW, WARM_SKEW = 0.22, ((-0.3, 0.0), (0.3, 0.7))
# Tuned. The night's trough begins earlier, and ends later, by so many hours.
TROUGH_HOURS = 0.35

# Guess. Daily neighbours fall into so many classes of reading hour, beside the target's own.
HOUR_CLASSES = 3
# Guess, in km. Within a class they are weighted by 1 / (distance + this)².
DAILY_NEAR_KM = 30.0
# Guess. Their noise is correlated, so it is multiplied by this. Beyond so many sd they are ignored.
NEIGHBOUR_NOISE, OUTLIER_SDS = 1.5, 4.0

# Guess. The archive lacks the season or the climate beyond so many days, this log ratio of daily
# ranges, or so many km.
STRANGE_DAYS, STRANGE_GAIN, STRANGE_KM = 50.0, 0.6, 800.0
# Tuned. The lasting errors: in hours early or late, in units of the skew, and as a share of the
# swing. A seasonal wave of each has this share.
WARMING_LAG_SD, COOLING_LAG_SD = 0.45, 0.95
WARM_SKEW_SD, COLD_SKEW_SD, FULLNESS_SD, SEASONAL_SHARE = 0.15, 0.5, 0.15, 0.8
# Tuned. The doubt about the warm hours also grows by this for each unit of the stations' diversity.
# Guess: the diversity of a region that shows none, and how many stations that belief is worth.
DIVERSE_SKEW_SD, USUAL_DIVERSITY, DIVERSITY_PRIOR_COUNT = 5.0, 0.05, 1
# Guess. An archive of so many different years doubles their variance. With none, they are so
# many times as large, and with a strange one at most so many.
FEW_YEARS, NO_ARCHIVE_SIZE, LARGEST_SIZE = 1.0, 6.0, 5.0

# Tuned. By the share of the weather's variance that the neighbours leave unexplained: the weights
# of the archive and of the neighbours in the pooled prior.
UNEXPLAINED = (0.205, 0.235, 0.6, 0.85, 0.97)
ARCHIVE_WEIGHT = (0.0, 0.15, 0.5, 0.8, 1.0)
NEIGHBOUR_WEIGHT = (1.0, 0.78, 0.43, 0.22, 0.0)
