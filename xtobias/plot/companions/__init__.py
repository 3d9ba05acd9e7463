"""Figures of the companion methods."""
