"""Rare events: guides that are found automatically, and estimates to a requested accuracy."""
