"""What is refused as too large, and what is forgiven as rounding."""

import sys

MAX_DIMENSION = 1_000
MAX_VERTICES = 2_000_000
MAX_TRIANGLES = 2_000_000
MAX_PLANES = 100_000
MAX_FILE_BYTES = 128 * 2**20

# Squares and products of lengths must neither overflow nor vanish.
MAX_COORDINATE = 1e100
MIN_SIZE = 1e-100
MIN_MESH_SIZE = 1e-50  # nor may a mesh's volumes

# How far a computed point may miss a wall, relative to its coordinates.
ROUNDING = 32 * sys.float_info.epsilon
# Points on a level set come from root finders, which stop short of the last bit.
LEVEL_ROUNDING = 1e-12
