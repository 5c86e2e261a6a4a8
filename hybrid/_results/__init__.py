"""From the tallies of chunks to Datasets."""
