"""A basis file with its curves, and the warnings that it may deserve."""
