"""Combining station series by a two-way least-squares fit (RomanM, "Combining Stations")."""
