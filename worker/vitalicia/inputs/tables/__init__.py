"""Mortality tables, in the project's own shapes and as others publish them."""
