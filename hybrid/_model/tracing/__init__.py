"""From a user's function to a program that compiled code can run on a block of points."""
