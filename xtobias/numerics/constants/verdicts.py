"""Where `summary` draws its lines between a good, a fair and a doubtful station."""

# Guess. A record that has under this share of the days in its span is doubtful.
DOUBTFUL_COVERAGE = 0.5
# Guess. A flag counts against a station if it is on over this share of its periods.
COMMON_FLAG_SHARE = 0.1
