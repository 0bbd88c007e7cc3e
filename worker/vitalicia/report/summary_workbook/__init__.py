"""summary.xlsx: one writer, and the sheets of a run, a comparison, a movement and a study."""
