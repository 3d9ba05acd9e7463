"""Arithmetic and random numbers for 16 chains at once."""
