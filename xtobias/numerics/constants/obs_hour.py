"""Inferring the reading hour."""

# Guess. Student's t for the residuals. Statistical: the median of its square.
DEGREES_OF_FREEDOM, MEDIAN_SQUARE = 4.0, 0.55
# Guess. The draws of the hours from which the neighbours' expected extremes are taken.
SCORED_DRAWS = 32
# Tuned. A few draws overstate correlations and understate small variances.
CORRELATION_KEPT, VARIANCE_FLOOR = 0.9, 0.1
# Guess. The running level reaches so many days each way, and clips residuals at so many °C.
LEVEL_DAYS, OUTLIER_DEGREES = 15, 5.0
# Guess. The share of a day's hours that the neighbours must cover, and the days needed in all.
COVERED_SHARE, FEWEST_DAYS = 0.75, 10
# Guess, in °C. The published concordance gives each site a vague level of its own.
VAGUE_LEVEL_SD = 10.0

# Tuned. Days are not independent, so their log likelihood is tempered, and floored.
TEMPERING, LEAST_EVIDENCE = 0.5, -20
# Tuned on Iowa and on Florida in 1995. Hourly neighbours go from full worth to none over this span.
HOURLY_KM = (100, 350)
# Guess. They gain it between these shares of a day's hours that lie within an hour of a report.
COVERED_SHARES = (0.75, 0.95)
# Guess. The archive is consulted if it has so many days, for a year with more than this share of
# its days in the hourly neighbours' gaps.
FEWEST_ARCHIVE_DAYS, TOLERATED_GAPS = 30, 0.1
# Guess. It has full weight in a season with so many days within this share of a year, and never
# less than the last number.
FAMILIAR_DAYS, FAMILIAR_YEARS, LEAST_FAMILIARITY = 100, 1 / 6, 0.1

# Below, "Tuned" means on the first three trials of `benchmarks/hours.py`, and on records made from
# Ireland's hourly stations.

# Guess. Imagined sites: how many, the spread of the log of their daily cycle's size, and the memory
# of their own weather. Its size, against that of the change in a day, is for a lone record and for
# each of a pair.
IMAGINED_SITES, SITE_CYCLE_SD, SITE_NOISE_HOURS, OWN_NOISE, PAIR_NOISE = 128, 0.2, 8.0, 0.1, 0.25
# Guess, in °C. Imagined observers: the peak between two hours, their mean error, and their steps.
PEAK_EXCESS, READING_ERROR, ROUNDING_STEPS = 0.2, 0.15, (0.1, 5 / 9, 5 / 9, 1.0)
# Guess. The chance in a day that one who files only some Tx early goes over to the other way.
FLIP = 0.2
# Tuned. The von Mises concentration of a season's weights. Guess: a month's is so many times that.
SEASON_CONCENTRATION, MONTHLY_SHARPNESS = 1.5, 4

# Guess. A record's usual changes and range come from so many days each way, and are at least this.
SIZE_DAYS, LEAST_SCALE = 21, 0.1
# Guess. Against those: the largest change, as an arcsinh, and what counts as a tie or as narrow.
LARGEST_CHANGE, TIES, NARROW_RANGES = 2.5, (0.3, 0.12), (1 / 6, 0.5)
# Tuned. The share of the days' own covariance that steadies Σ, and the signature's tempering.
DAILY_SHARE, OWN_TEMPERING = 0.5, 0.6

# Guess. So many daily neighbours serve, over spans of so many days, of which they must share some.
DAILY_NEIGHBOURS, SPAN_DAYS, FEWEST_SHARED_DAYS = 6, 91, 20
# Guess. A neighbour's own state is judged from so many days each way, tempered and floored. A state
# against what it states has these log odds.
JUDGED_DAYS, JUDGED_TEMPERING, LEAST_JUDGED, LOG_MISSTATED = 241, 0.4, -15, -10
# Physical. The speed at which weather systems travel.
WEATHER_KM_A_DAY = 1000.0
# Guess. A day counts half when it is so many times as unlike the neighbour's days as usual.
SLIP_PER_USUAL = 3.5
# Tuned. A pair's tempering, and the weight of the sum over n pairs. Guess: that is over √n.
PAIR_TEMPERING, NEIGHBOUR_WEIGHT, SHARED_NOISE_POWER = 0.3, 0.3, 0.5

# Guess. Log prior odds: of each way of filing, and of an hour at which few observers read.
LOG_FILING = (0.0, -2.0, -4.0, -4.0)
USUAL_HOURS, LOG_UNUSUAL_HOUR = (6, 7, 8, 9, 16, 17, 18, 19, 24), -1.5
# Tuned. No site keeps quite its neighbours' time: the chance that the hour is one more, or less.
ONE_HOUR_OFF = 0.15
# Tuned. Log chances in a day. A small change must be proved, as the seasons can mimic one.
LOG_CHANGE, LOG_SMALL_CHANGE, SMALL_HOURS = -12.0, -35.0, 2
# Guess. That of a change in the filing alone.
LOG_REFILING = -12.0
# Guess. However long a spell is, the archive's evidence counts as at most so many days.
SATURATION_DAYS = 500
# Guess. The paths that give the probabilities, and the histories that an ensemble mixes.
DRAWN_PATHS, SAMPLED_HISTORIES = 32, 8
# Guess. A state more hours than this from the best, in this share of the histories, gets a run.
RIVAL_HOURS, RIVAL_SHARE = 3, 0.2
