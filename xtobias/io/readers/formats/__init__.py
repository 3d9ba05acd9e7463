"""The published formats."""
