"""Writing a session as BIDS, and reading it back."""
