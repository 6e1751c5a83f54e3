"""What to present next."""
