"""Inferring the hour at which a record was read."""
