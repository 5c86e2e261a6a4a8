"""Walls as the engine sees them: one file for each shape, behind the three queries of wall.py."""
