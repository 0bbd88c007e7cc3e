"""Premiums, reserves and shocks: arrays in, arrays out."""
