"""Sampling to an accuracy: the check of a step's bias, and the choice of n."""
