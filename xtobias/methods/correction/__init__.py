"""Imputing and correcting a daily record, one station and year at a time."""
