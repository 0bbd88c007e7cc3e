"""The forms in which a portfolio comes: Parquet, a table in memory, text and a sheet."""
