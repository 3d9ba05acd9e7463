"""What a piece of text means: a number, a date, a unit or the name of a column."""
