"""The evidence for each reading hour, and the history that joins it."""
