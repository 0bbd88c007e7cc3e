"""The three steps of every run: split, value a chunk, aggregate."""
