"""When a record is full enough to speak for a period, and what a trend through periods assumes."""

# Guess. The share of a period's days that must be recorded, or else it is thin. The same share of
# its years is asked of a base period.
MIN_COVERAGE = 0.8

# Guess. From so many years on, the error of a trend through months is found from yearly means.
YEARS_FOR_YEARLY_ERRORS = 15
