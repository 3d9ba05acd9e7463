"""Where the bytes come from: paths, URLs, zip members, spreadsheets and DataFrames."""
