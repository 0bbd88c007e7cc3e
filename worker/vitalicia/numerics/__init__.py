"""Compilation, powers and exact sums: arithmetic that knows nothing of insurance."""
