"""Importance sampling of the block's Euler step: its normals get a mean, and the weights make up for it.

A Brownian bridge does not depend on the drift, so the walls need no correction.
"""

from __future__ import annotations

from hybrid._engine.block import NEAR, Block
from hybrid._engine.walker import Walker
from hybrid._native.elementary import choose, exp
from hybrid._native.kernel import Kernel, helper, wide_vectors


@helper
def _shift(block: Block, walker: Walker) -> None:
    wide_vectors()
    count, root_h, log_ratio = block.lanes.count, block.root_h, block.log_ratio
    for j in range(walker.drivers):
        tilt, normals = block.coefficients.tilt[j], block.normals[j]
        for k in range(count):
            shift = tilt[k] * root_h[k]
            log_ratio[k] = choose(j > 0, log_ratio[k], 0.0) - shift * (normals[k] + shift / 2)
            normals[k] += shift


@helper
def _settle(block: Block, walker: Walker) -> None:
    """A lane that is NEAR takes another kind of step, and gets its own normals back."""
    wide_vectors()
    count, state, weight, log_ratio = block.lanes.count, block.state, block.lanes.weight, block.log_ratio
    for k in range(count):
        weight[k] *= exp(choose(state[k] == NEAR, 0.0, log_ratio[k]))
    for j in range(walker.drivers):
        tilt, normals, root_h = block.coefficients.tilt[j], block.normals[j], block.root_h
        for k in range(count):
            normals[k] -= choose(state[k] == NEAR, root_h[k], 0.0) * tilt[k]


@Kernel
def tilt_block(block: Block, walker: Walker) -> None:
    if block.tilted:
        _settle(block, walker)
    else:
        _shift(block, walker)
    block.tilted = not block.tilted
