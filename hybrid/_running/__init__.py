"""Cutting a run into chunks, and getting them done: on threads, on a cluster, or from a checkpoint."""
