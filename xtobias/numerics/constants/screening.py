"""What is left out of the neighbours' reports and of the record, and how it is rounded."""

# Physical, in °C. Just beyond the world records of −89.2 and 56.7.
PLAUSIBLE_CELSIUS = (-95.0, 62.0)
# Tuned. A spike stands this far from the median of five reports, and so many times the station's
# 95th percentile of that.
SPIKE_DEGREES, SPIKE_PER_USUAL = 6.0, 4.0
# Guess. It is weather if so many other stations jump by this share of it.
SPIKE_WITNESSES, SPIKE_WITNESS_SHARE = 2, 0.5
# Tuned. Fog can hold a reading for many hours, but then the other stations are steady too.
STUCK_REPORTS, STUCK_WHILE_OTHERS_MOVE, ALWAYS_STUCK_REPORTS = 8, 6.0, 30

# Those below that say "Tuned" were set to keep clean data quiet on the stations that
# `benchmarks/screening.py` does not call held back, and the daily cycles on all its hourly
# networks. A run's penalty is the evidence that it must gather.

# Guess. A day's mean and cycle are interpolated over so many hours between reports, and a value
# that is held for so many reports counts as a gap.
LONGEST_STEP_HOURS, HELD_REPORTS = 6, 12
# Guess. A station is compared with so many of the nearest that report, within so many km, and
# within so many metres of its height.
PEERS, PEER_KM, PEER_METRES = 4, 300.0, 1000.0
# Tuned. The weights of the daily cycle's harmonics. The higher ones mark sunrise, which differs
# less between sites than the afternoon's peak.
HARMONIC_WEIGHTS = (1.0, 3.0, 3.0)
# Tuned. Air warms so many hours before `typical_cycle` says, and sites differ by up to so many.
SUN_LEAD_HOURS, NATURAL_HOURS = 0.7, 2
# Tuned. Clocks are scored by correlation in periods of so many days, with this penalty.
CLOCK_DAYS, CLOCK_PENALTY = 5, 1.5
# Guess. A wrong clock at this share of the stations is looked for at the rest.
SHARED_CLOCK = 1 / 3
# Tuned. Unrelated stations' changes from day to day differ by over this share of their sizes, and
# by so many °C more. The penalty is in °C.
UNRELATED_SHARE, UNRELATED_DEGREES, UNRELATED_PENALTY = 0.45, 0.25, 30.0
# Tuned on Florida. A record is not expected to share the weather of neighbours that, by the kernel,
# leave over this share of it unexplained.
RELATED_UNEXPLAINED = 0.45
# Guess. Within so many km, twins differ on average by under so many °C. Rounding one of them to
# whole degrees gives 0.25. Those that never report together must be nearer.
TWINS, UNSEEN_TWIN_KM, TWIN_REPORTS = ((5.0, 0.3), (25.0, 0.1)), 1.0, 8

# Physical, roughly. By latitude, the yearly mean at sea level and the seasons' amplitude in °C,
# with the day of the northern summer's peak.
ZONAL_LATITUDES = (0, 20, 30, 40, 50, 60, 70, 90)
ZONAL_MEANS, ZONAL_AMPLITUDES = (26, 25, 20, 14, 8, 3, -4, -15), (0, 4, 8, 10, 10, 11, 11, 15)
WARMEST_DAY = 203
# Guess, in °C. No place stays so far above that, a wrong unit is at least so far out, and a usual
# day's Tx and Tn lie so far from its mean.
ABOVE_ANY_CLIMATE, ZONAL_TOLERANCE, HALF_RANGE = 25.0, 15.0, 5.0
# Guess. The right unit leaves under this share of the misfit. So many readings show how much the
# weather changes in a day, which lies in this range of °C, and is usually so much.
UNIT_MISFIT, SLOPE_READINGS, CHANGE_RANGE, USUAL_CHANGE = 0.4, 10, (0.3, 8.0), 1.5

# Tuned. A day is evidence of a fault when it departs from the usual relation to the neighbours by
# over so many °C and so many times the daily scatter. So a move of a degree or two never is.
RECORD_DEGREES, NEIGHBOUR_DEGREES, RUN_SCATTERS = 3.5, 5.0, 3.0
# Guess, in °C. The bounds of that scatter.
SCATTER_RANGE = (0.7, 3.0)
# Tuned on Florida. It grows in proportion where the kernel says that the neighbours leave over this
# share of the weather unexplained.
CLOSE_UNEXPLAINED = 0.35
# Tuned. A day's evidence, in units of the scatter, is capped, so a run takes three days or more.
DAILY_EVIDENCE, RUN_PENALTY = 3.0, 8.0
# Guess. The penalty when a run that is already found is followed to its ends.
EDGE_PENALTY = 3.0
# Guess. A run of over so many days is a fault only if it starts or ends with a step of this share
# of its size, over so many days to each side. The seasons move a site's relation too, but smoothly.
SHORT_RUN_DAYS, STEP_SHARE, EDGE_DAYS = 20, 0.6, 10
# Guess. Log odds against each run, and against all days being faulty, in choosing the sound level.
RUN_COST, RECORD_COST = 2.5, 3.0
# Guess, in °C. How far a site's level is from its neighbours', with the heights known and unknown,
# and how much more for each km of distance and each metre of height between them.
LEVEL_SD, LEVEL_SD_WITHOUT_HEIGHTS, LEVEL_SD_PER_KM, LEVEL_SD_PER_METRE = 1.7, 5.0, 0.01, 0.002
# Guess. A whole record's level is doubted beyond so many of those, and a neighbour's beyond more.
RECORD_LEVEL_SDS, NEIGHBOUR_LEVEL_SDS = 4.0, 7.0

# Tuned on Iowa's volunteers. Against climate alone, the same in °C and in standard deviations of
# the weather; and the limit for a single day.
CLIMATE_DEGREES, CLIMATE_SDS, CLIMATE_DAY_DEGREES, CLIMATE_DAY_SDS = 10.0, 4.25, 20.0, 7.0
# Guess. The climate is averaged over so many days to each side, from stations within about so many
# km. Where the archive lacks the season, a vague spread in °C weighs as much as so many days.
CLIMATE_DAYS, CLIMATE_KM, VAGUE_SD, VAGUE_DAYS = 45, 100.0, 12.0, 0.5
# Guess. Neighbours judge a reading if they cover this share of its window. Up to so many days that
# they miss are not judged by the climate either.
COVERED_SHARE, BRIEF_DAYS = 0.45, 4
# Guess. A record is stuck when a value repeats against these odds, judged from so many readings to
# each side, or when Tx and Tn are one same value for so many days.
STUCK_ODDS, STUCK_CONTEXT, FLAT_DAYS = 1e-8, 30, 3

# Tuned. Other reading times are tried in steps of so many hours, up to so many from the stated one.
RIVAL_STEP_HOURS, RIVAL_REACH_HOURS = 3, 72
# Tuned. A rival's daily lead in log likelihood is capped, must pass a margin, and has this penalty.
DAILY_LEAD, LEAD_MARGIN, LEAD_PENALTY = 3.0, 0.1, 20.0
# Guess. In naming the cause, another hour must lead by so much, and so much more for each day. If
# it also needs another filing, then by twice that.
HOUR_COST, HOUR_COST_PER_DAY = 3.0, 0.03
# Guess. Scattered trouble is warned of on over this share of a year's days.
TOLERATED_SHARE = 0.1

# Tuned. An extreme is improbable beyond all of these, even if the weather came some hours early or
# late. The degrees are those of GHCN-Daily's corroboration check (Durre et al. 2010).
IMPROBABLE_DEGREES, IMPROBABLE_SDS, IMPROBABLE_MEDIANS, TIMING_HOURS = 10.0, 5.0, 10.0, 3
# Guess, in °C and in standard deviations. A reading is taken some minutes off its hour.
TOBS_SD, TOBS_IMPROBABLE_SDS = 0.3, 7.0

# Guess. The recording step is found from so many days to each side.
STEP_DAYS = 15
# Statistical. Five different tenths all fall on a coarser lattice by chance once in 3,000 times.
STEP_FEWEST_DISTINCT = 5

# Tuned on New York and Florida. Local weather can part a site from its neighbours for so many days,
# by up to so many °C or so many times the daily scatter. Such a run is doubted, and still used.
SPELL_DAYS, SPELL_DEGREES, SPELL_SCATTERS = 7, 6.5, 4.0
