"""Actual deaths and lapses against the basis: the study, its statistics and its files."""
