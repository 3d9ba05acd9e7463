"""Estimating missing daily extremes from neighbours (Allen and DeGaetano, 2001)."""
