"""Amplifiers that BrainFlow drives, with no second program."""
