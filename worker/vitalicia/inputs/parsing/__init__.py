"""What a cell says: numbers, dates and words, as people and systems write them."""
