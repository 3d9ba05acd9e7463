"""The size and shape of the prediction's error."""

# Tuned. The e-folding time of the fast part, in hours.
FAST_HOURS = 2.0
# Guess. The fast part takes this share of the most that would leave the slow part a covariance.
FAST_SHARE = 0.97

# Tuned. The neighbours' leave-one-out misfit is averaged by hour of the day over so many days to
# each side, with this smoothing in hours,
SEASON_DAYS, SEASON_HOURS = 32, 0.7
# and for the weather of the moment over so many hours, for the fast and for the slow part.
WEATHER_HOURS = (3.0, 6.0)
# Tuned. The power of the slow misfit by hour of the day that carries over to another site.
SLOW_CYCLE_POWER = 0.7
# Guess. Made-up stations with the expected misfit, which steady the two averages.
SEASON_PRIOR_COUNT, WEATHER_PRIOR_COUNT = 0.01, 1
# Guess. The cap on one squared standardised misfit: one storm at one station says only so much.
LARGEST_MISFIT = 30

# Tuned. A site's daily swing differs from the predicted one by so many °C, for about so long.
SWING_SD, SWING_HOURS = 0.3, 24.0
# Tuned on Pernambuco. The mean by which a thermometer passes an hour's value, for each degree of
# the fast part's spread. It is more under a high sun, which stirs the air from minute to minute.
EXCESS_AT_NIGHT, EXCESS_AT_ZENITH = 0.37, 0.65

# Guess. A day depends on the day before through its sums over the groups that start at these UTC
# hours. The last hour must stand alone, as a temperature read at midnight ties it to the next.
PAST_GROUPS = (0, 13, 20, 23)
