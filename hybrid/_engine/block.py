"""The Euler step of all lanes at once, in vector loops. It is taken by those that no wall can affect.

A lane is left to the scalar step for one of two reasons. It is NEAR if its position alone calls for a square
or a shorter step. It is AT_RISK if the numbers drawn for it could take it to a wall; it must then keep them.
"""

from __future__ import annotations

import math

from hybrid._engine.particles import Particles
from hybrid._engine.walker import DEVIATIONS, STRETCH, Walker
from hybrid._native.elementary import choose, larger, log_floor, smaller, store_if
from hybrid._native.kernel import Entry, Kernel, helper, invoke, wide_vectors
from hybrid._native.random import fill_normals, fill_uniforms
from hybrid._native.struct import Floats, Ints, Rows, Struct
from hybrid._native.vectors import is_planar
from hybrid._walls.wall import Screen

#: ARRIVED is MOVED + 1: the lane has moved, and may have ended.
MOVED, ARRIVED, AT_RISK, NEAR = 0, 1, 2, 3


class Coefficients(Struct):
    """Their values in every lane. Entries of the noise are in the order of the walker's."""

    drift: Rows
    noise: Rows
    variance: Floats
    speed: Floats
    potential: Floats
    source: Floats
    sampled_potential: Floats  # the parts that are sampled at Poisson times
    sampled_source: Floats
    tilt: Rows  # see tilt.py


class Block(Struct):
    advance: Entry  # (block, Walker); left out by methods that take no Euler steps
    lanes: Particles
    coefficients: Coefficients
    screen: Screen
    stop: float
    dt: float
    zone: float  # lanes this near an absorbing wall are NEAR
    bridge: bool
    normals: Rows
    uniform: Floats
    root_h: Floats
    state: Ints
    tilt: Entry  # (block, Walker); invoked before the lanes are classified, and after
    tilted: bool
    log_ratio: Floats


@helper
def _draw(block: Block, walker: Walker) -> None:
    wide_vectors()
    count, t, stop, dt = block.lanes.count, block.lanes.t, block.stop, block.dt
    h, root_h, root_dt, short = block.screen.h, block.root_h, math.sqrt(block.dt), 0
    for j in range(walker.drivers):
        fill_normals(walker.stream, block.normals[j], count)
    fill_uniforms(walker.stream, block.uniform, count)
    for k in range(count):
        last = stop - t[k] <= dt * STRETCH
        h[k], root_h[k] = stop - t[k] if last else dt, root_dt
        short += last
    if short:
        for k in range(count):
            root_h[k] = math.sqrt(h[k])


@helper
def propose_moves(block: Block, walker: Walker) -> None:
    """end = x + drift h + noise @ normals sqrt(h)"""
    wide_vectors()
    count, h, root_h, noise = block.lanes.count, block.screen.h, block.root_h, walker.noise
    for i in range(walker.dim):
        x, end, drift = block.lanes.x[i], block.screen.end[i], block.coefficients.drift[i]
        if is_planar(noise):
            a, b = block.coefficients.noise[2 * i], block.coefficients.noise[2 * i + 1]
            first, second = block.normals[0], block.normals[1]
            for k in range(count):
                end[k] = x[k] + drift[k] * h[k] + root_h[k] * (a[k] * first[k] + b[k] * second[k])
        else:
            for k in range(count):
                end[k] = x[k] + drift[k] * h[k]
    if is_planar(noise):
        return
    for entry in range(noise.count):
        end, normals = block.screen.end[noise.row[entry]], block.normals[noise.column[entry]]
        amplitude = block.coefficients.noise[entry]
        for k in range(count):
            end[k] += amplitude[k] * root_h[k] * normals[k]


@helper
def _screen(block: Block, walker: Walker) -> None:
    wide_vectors()
    screen = block.screen
    screen.count = count = block.lanes.count
    for bound in (screen.distance[0], screen.distance[1], screen.safe_radius, screen.gap_product):
        for k in range(count):
            bound[k] = math.inf
    for w in range(walker.wall_count):
        invoke(walker.walls[w].screen, walker.walls[w], screen)


@helper
def _classify(block: Block, walker: Walker) -> None:
    wide_vectors()
    screen, state, u, h = block.screen, block.state, block.uniform, block.screen.h
    gap, mirror, safe_radius, gap_product = (
        screen.distance[0],
        screen.distance[1],
        screen.safe_radius,
        screen.gap_product,
    )
    variance, speed = block.coefficients.variance, block.coefficients.speed
    zone, bridge = block.zone, block.bridge != 0
    # A bridge meets a flat with chance exp(-2 gap_product / spread); at most dim + 1 flats matter at once.
    corners, caution = math.log(walker.dim + 1.0), 0.5 if bridge else 0.0
    for k in range(screen.count):
        spread = variance[k] * h[k]
        room = smaller(safe_radius[k], larger(gap[k], mirror[k])) - speed[k] * h[k]
        roomy = (room > 0) & (room * room > DEVIATIONS**2 * spread)
        near = (gap[k] <= zone) | (bridge & (not roomy)) | (not spread + speed[k] < math.inf)
        safe = gap_product[k] > caution * spread * (corners - log_floor(u[k]))
        state[k] = NEAR if near else MOVED if safe else AT_RISK


@helper
def _commit(block: Block, walker: Walker) -> None:
    wide_vectors()
    count, t, state, stop, dt = block.lanes.count, block.lanes.t, block.state, block.stop, block.dt
    for i in range(walker.dim):
        x, end = block.lanes.x[i], block.screen.end[i]
        for k in range(count):
            store_if(state[k] == MOVED, x, k, end[k])
    for k in range(count):
        moved, last = state[k] == MOVED, stop - t[k] <= dt * STRETCH
        store_if(moved, t, k, choose(last, stop, t[k] + dt))
        state[k] += moved & last


@Kernel
def advance_block(block: Block, walker: Walker) -> None:
    _draw(block, walker)
    if block.tilt:
        invoke(block.tilt, block, walker)
    propose_moves(block, walker)
    _screen(block, walker)
    _classify(block, walker)
    if block.tilt:
        invoke(block.tilt, block, walker)
    _commit(block, walker)
