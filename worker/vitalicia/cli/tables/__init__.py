"""The commands under `vitalicia tables`."""
