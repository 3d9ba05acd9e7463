"""Finding the table in a file, and giving each of its rows a station and a time."""
