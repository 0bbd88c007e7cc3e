"""The one projection: legs into payments, payments into weights, weights into values."""
