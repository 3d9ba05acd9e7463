"""When a record is full enough to speak for a period."""

# Guess. The share of a period's days that must be recorded, or else it is thin. It is the share of
# its years that the World Meteorological Organization asks of a climate normal.
MIN_COVERAGE = 0.8
