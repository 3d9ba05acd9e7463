"""From corrected stations to findings: trends, and how far to trust each station."""
