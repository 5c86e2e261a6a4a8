"""The exact walks, on rectangles and on the largest squares that fit."""
