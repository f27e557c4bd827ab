"""Results as text, LaTeX, JSON and CSV. Integers of any size print, and users' text stays text."""
