"""Interpolating high-frequency fields (Guinness and Stein 2013)."""
