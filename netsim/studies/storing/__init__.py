"""What a study keeps: the outcome of each trial, the table, a `Comparison`, and their folder on disk."""
