"""The paper's Algorithm 1: the exit from a rectangle, drawn from a proposal and weighted. In NumPy."""
