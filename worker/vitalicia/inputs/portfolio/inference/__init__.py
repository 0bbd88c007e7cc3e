"""What the cells of a whole portfolio show: how it is written, and what its columns hold."""
