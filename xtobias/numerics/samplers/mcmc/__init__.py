"""The default sampler: Metropolis-within-Gibbs on the constrained Gaussian."""
