"""Producer, chunk valuation and aggregator, and the run folder that they share."""
