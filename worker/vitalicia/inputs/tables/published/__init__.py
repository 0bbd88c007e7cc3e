"""Other people's tables: from any layout to series of figures, and what each series means."""
