"""From a portfolio's columns to checked terms, and from terms to legs."""
