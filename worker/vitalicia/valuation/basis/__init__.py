"""Survival, care and discounting, and each class's assumptions, as the kernel holds them."""
