"""Reading shapes from files."""
