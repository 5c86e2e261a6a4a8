"""The engine: it moves a batch of particles up to a given time, a block of lanes at a time."""
