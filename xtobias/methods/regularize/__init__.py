"""Interpolating unevenly spaced series (Nieto-Barajas and Sinha 2014)."""
