"""Inferring the reading hour."""

# Guess. Student's t for the residuals. Statistical: the median of its square.
DEGREES_OF_FREEDOM, MEDIAN_SQUARE = 4.0, 0.55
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
# Tuned. No site keeps quite its neighbours' time: the chance that the hour is one more, or less.
ONE_HOUR_OFF = 0.15
# Tuned. Log chances in a day. A small change must be proved, as the seasons can mimic one.
LOG_CHANGE, LOG_SMALL_CHANGE, SMALL_HOURS = -12.0, -35.0, 2
# Guess. The log prior odds of a Tx that is filed a day early.
LOG_EARLY = -4.0
# Guess. Histories that an ensemble mixes. They mostly repeat, and each distinct one costs a run.
SAMPLED_HISTORIES = 7

# Tuned. A stated hour is doubted for a rival so many hours from it, that leads by so much over so
# many days, counting each day's lead up to a cap.
CLEARLY_ANOTHER_HOURS, DOUBT_LEAD, DOUBT_DAYS, DAILY_LEAD = 3, 20, 61, 3
