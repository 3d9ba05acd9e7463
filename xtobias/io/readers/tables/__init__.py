"""Finding a table in a file, giving its rows a station and a time, and reading any table."""
