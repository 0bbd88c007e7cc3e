"""Portfolios, bases, tables and curves, as people save them."""
