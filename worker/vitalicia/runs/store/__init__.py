"""The files of a run folder: its plan, basis snapshot, results and fingerprints."""
