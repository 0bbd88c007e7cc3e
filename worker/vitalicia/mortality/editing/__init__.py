"""New tables from existing ones: spliced, blended, closed, improved or loaded."""
