"""Bayesian interpolation of unequally spaced series (Nieto-Barajas and Sinha, 2014)."""
