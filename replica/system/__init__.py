"""Files, optional packages and processes. Nothing here knows any mathematics."""
