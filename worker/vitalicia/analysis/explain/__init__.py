"""One policy's figures, traced year by year."""
