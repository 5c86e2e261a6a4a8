"""Problem files: a model, a domain, a start, a method and a question, in TOML.

`document` reads the text, `overrides` edits it, and `problem` turns it into the arguments of a run.
Nothing is imported here, so that listing the examples does not wait for NumPy.
"""
