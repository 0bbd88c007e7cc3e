"""A grid of contracts, priced side by side on several tables, sexes and ages."""
