"""Channels: their names, their roles, their quality, and which of them are decoded."""
