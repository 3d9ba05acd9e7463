"""The default sampler. These change how well it mixes, not the distribution that it aims at.

Those marked Tuned were chosen by the draws' quality for their cost, on four of the Irish observers
of 2017, and on Sherkin Island and Waterloo with sampled extremes.
"""

# Statistical. R-hat needs this many draws from each chain, however few are asked for.
FEWEST_ROUNDS = 6
# Tuned. The chains start with this share of the prior's variance.
STARTING_VARIANCE = 0.25

# Tuned. Adler's relaxation α, for successive sweeps. At −1 an hour is mirrored in its conditional
# mean, which explores fastest and needs no noise, but keeps its distance from that mean.
ROUND_RELAXATIONS = (0.0, -1.0, -1.0, -1.0)
# Milder steps forget the start,
WARMUP_RELAXATIONS = (0.0, -0.8)
# and a positive one frees an hour that the prior presses against a bound.
REFINING_RELAXATIONS = (0.8, -1.0)
# Tuned. An hour follows a change of the lasting errors fully if it is so many conditional standard
# deviations clear of the records' bands. Guess: it uses no more than this share of its clearance.
CARRY_SDS, CARRY_SHARE = 1.0, 0.9
# Tuned, also on two weeks at Newark and a year in Florida without neighbours. A day gets one damped
# sweep in each round for each of these that its lasting errors pass, in those standard deviations.
SETTLING_SIZES, SETTLING_RELAXATION = (1.5, 1.7, 1.9, 2.1, 2.5, 3.0, 4.0, 6.0), -0.6

# Tuned. Each stage of refinement takes the windows whose R-hat is still above its limit, and gives
# every draw so many rounds of moves there. That of the extreme's hour may be higher by so much.
REFINEMENTS, HOUR_ALLOWANCE = ((1.6, 6), (1.22, 1), (1.21, 2), (1.21, 4), (1.21, 8)), 0.1
# Tuned. The hours that are refined on either side of those that may hold a slow extreme.
MARGIN_HOURS = 2
# Guess. Hours of an extreme that differ by less than this agree.
HOUR_RESOLUTION = 0.5
# Tuned. A jump moves the hours within this reach. One shorter than so many hours is often skipped.
JUMP_REACH, FAR_HOURS = 6, 12
# Tuned. A record is sharp if its band is narrower than so many conditional standard deviations. Its
# window then gets one swap in each sweep for so many of its hours.
SHARP_SDS, HOURS_PER_SWAP = 0.75, 24

# Guess. Sweeps reach so far into a gap in the record, which is also drawn whole.
GAP_MARGIN_HOURS = 12
# Guess. The hours beside a bridge that are swept again, and for how many rounds.
SEAM_HOURS, SEAM_ROUNDS = 48, 3

# Statistical. With seven draws a chain, independent draws pass this on about one day in a thousand.
POOR_RHAT = 1.3
# Guess, in °C. Chains that differ by less than this agree.
RHAT_RESOLUTION = 0.05
