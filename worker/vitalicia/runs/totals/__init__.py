"""From each chunk's exact subtotals to the run's summary and cash flows."""
