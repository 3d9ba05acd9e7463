"""The space-time Gaussian process: kernels, fitting and prediction."""
