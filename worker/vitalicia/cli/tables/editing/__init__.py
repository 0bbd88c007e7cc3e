"""The commands that make a new table from existing ones."""
