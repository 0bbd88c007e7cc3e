"""Mortality tables and laws, and ways to build and project them."""
