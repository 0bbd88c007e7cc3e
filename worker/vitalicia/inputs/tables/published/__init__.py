"""Tables as others publish them: finding their series of figures, and what each means."""
