"""Checks of the model against a network's own hourly stations."""
