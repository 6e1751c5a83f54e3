"""What the speller writes: session folders, their log, and a participant's files."""
