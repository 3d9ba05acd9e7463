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

# Tuned. An extreme is improbable beyond all of these, even if the weather came some hours early or
# late. The degrees are those of GHCN-Daily's corroboration check (Durre et al. 2010).
IMPROBABLE_DEGREES, IMPROBABLE_SDS, IMPROBABLE_MEDIANS, TIMING_HOURS = 10.0, 5.0, 10.0, 3
# Guess, in °C and in standard deviations. A reading is taken some minutes off its hour.
TOBS_SD, TOBS_IMPROBABLE_SDS = 0.3, 7.0

# Guess. The recording step is found from so many days to each side.
STEP_DAYS = 15
# Statistical. Five different tenths all fall on a coarser lattice by chance once in 3,000 times.
STEP_FEWEST_DISTINCT = 5
