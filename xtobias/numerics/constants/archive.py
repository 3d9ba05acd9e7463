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
