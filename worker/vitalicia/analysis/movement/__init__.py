"""Why both reserves moved from one run to another, worked out in chunks as a run is."""
