"""Exposure, deaths and lapses over a period, on the valuation's own clock and rates."""
