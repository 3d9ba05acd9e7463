"""Filling gaps in daily records (Allen and DeGaetano 2001)."""
