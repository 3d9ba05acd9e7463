"""How neighbours are chosen, and their normals and anomalies carried to a site."""

# Guess. Stations open and close, so each target has more candidates than it uses at any one time.
CANDIDATES_PER_NEIGHBOUR = 4
# Guess. Neighbours are chosen afresh for each run of this many days, counted from 1970.
EPOCH_DAYS = 15
# Guess. The share of an epoch's hours that makes a station usable. Three-hourly reports give 1/3.
USABLE_SHARE = 0.25
# Guess. Stations beyond those needed, which stand in for any that quality control empties.
SPARE = 2
# Guess, in km. A nearest neighbour beyond this is warned of.
FAR_KM = 500.0
# Guess, in km. Two archives may label one station differently, or place it a little differently.
SAME_PLACE_KM, SAME_STATION_KM = 0.05, 25.0

# Tuned. A running normal reaches this many days to each side.
NORMAL_DAYS = 15
# Guess. Rounds of backfitting between the stations' normals and their shared weather.
NORMAL_ROUNDS = 3
# Guess. An hour that a station never reports borrows from others, with this weight and reach.
BORROWED_WEIGHT, BORROWED_HOURS = 1e-3, 1.5
# Guess. A station whose every hour rests this much on its own reports needs no help from the sun.
OWN_SHARE = 0.9
# Physical, roughly. Air follows the sun with this delay, and a steady zenith would warm it so far.
SOLAR_DELAY_HOURS, SOLAR_WARMING = 3, 11
# Measured at 58 stations of six networks, in hours. Their whole cycle, and their bend at dawn, come
# so long after those of that response, give or take 0.45 and 0.2.
STATION_LAGS = (-0.35, -0.5)
# Physical, in °C a metre: the standard atmosphere's.
LAPSE_RATE = 0.0065
# Guess, in km. Normals are weighted by 1 / (distance + this)².
NEAR_KM = 10
# Tuned. Kriging sees so many hours on each side of a pair of days. A whole day does no better.
MARGIN_HOURS = 8
# Guess, in °C. A level shared by all stations keeps kriging from shrinking toward the normal.
COMMON_LEVEL_SD = 4.0
# Tuned on MERRA-2 at Chicago Midway. How a site differs from its cell: sd in °C, and hours.
WITHIN_A_CELL = ((0.65, 2), (1.15, 24))
