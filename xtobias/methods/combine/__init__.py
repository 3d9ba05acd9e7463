"""Combining stations that have gaps into one series."""
