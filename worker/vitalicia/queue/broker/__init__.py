"""The broker: its address, its ledger of steps, and what clients ask of it."""
