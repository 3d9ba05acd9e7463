"""The default sampler. These change how well it mixes, not the distribution that it aims at."""

# Statistical. R-hat needs this many draws from each chain, however few are asked for.
FEWEST_ROUNDS = 6
# Tuned.
WARMUP_ROUNDS = 4
# Tuned. Adler's over-relaxation for successive sweeps. Near −1 it explores, but keeps its distance
# from the mean, which the two milder steps change. The positive one also frees an hour that the
# prior presses against a bound.
OVER_RELAXATIONS = (-0.95, -0.95, -0.95, 0.6, -0.95, -0.95, -0.95, -0.3)
# Tuned. An hour is passed once more in each sweep for so much of its marginal over its conditional
# variance, up to a limit.
STIFFNESS_PER_PASS, MOST_PASSES = 10, 8
# Tuned. One swap is proposed for so many hours of a window, and sweeps between two gap draws.
HOURS_PER_SWAP, SWEEPS_PER_GAP_DRAW = 12, 4
# Tuned. The hours beside a bridge that are swept again, and for how many rounds.
SEAM_HOURS, SEAM_ROUNDS = 72, 3

# Statistical. With seven draws a chain, independent draws pass this on about one day in a thousand.
POOR_RHAT = 1.3
# Guess, in °C. Chains that differ by less than this agree.
RHAT_RESOLUTION = 0.05
