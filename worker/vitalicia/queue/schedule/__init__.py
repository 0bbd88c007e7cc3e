"""Nightly runs: when they fall due, and how they are started."""
