"""A portfolio's columns as terms: their defaults, the rules that reject a row, and the notices."""
