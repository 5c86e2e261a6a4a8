"""From what the user gave to a plan for the engine."""
