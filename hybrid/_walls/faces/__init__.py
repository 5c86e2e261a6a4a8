"""Walls as lanewise expressions: a file for each kind, behind the queries of face.py."""
