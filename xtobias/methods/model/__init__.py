"""Fitting the Gaussian process, storing it, and predicting with it."""
