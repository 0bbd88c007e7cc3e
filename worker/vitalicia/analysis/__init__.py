"""Comparisons, movements and explanations of finished runs, and studies of experience."""
