"""Session folders, read from their log. Nothing here decodes."""
