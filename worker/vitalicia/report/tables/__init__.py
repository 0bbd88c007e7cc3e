"""The description of every table. Nothing here draws, so the terminal can import it."""
