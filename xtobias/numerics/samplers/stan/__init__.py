"""The published sampler, which runs Stan on smoothed extremes."""
