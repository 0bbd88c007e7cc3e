"""Rates from deaths and exposures: graduation, and the Lee-Carter model with its projections."""
