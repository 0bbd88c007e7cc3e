"""Shocks, scenarios, capital, the risk margin and process risk."""
