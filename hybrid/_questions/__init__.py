"""What the questions share: their run, and the warnings about what it means."""
