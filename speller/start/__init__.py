"""The start window, and the processes behind it."""
