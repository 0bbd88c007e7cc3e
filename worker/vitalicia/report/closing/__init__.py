"""The sections that a close adds to the report of a run."""
