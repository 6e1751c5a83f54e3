"""Results on the terminal, for people or as JSON."""
