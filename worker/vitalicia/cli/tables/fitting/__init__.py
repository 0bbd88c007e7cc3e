"""The commands that make a table from deaths and exposures."""
