"""Deaths and exposures, from which tables are fitted and graduated."""
