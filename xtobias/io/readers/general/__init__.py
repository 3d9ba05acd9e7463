"""Tables in no published format, whose columns are known by their names."""
