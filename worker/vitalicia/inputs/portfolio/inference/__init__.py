"""Infers from all of a portfolio's cells how it is written, and what its columns hold."""
