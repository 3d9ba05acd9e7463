"""A result of `correct` as one self-contained web page."""
