"""A problem, checked and read once: its equation, its walls and its starts."""
