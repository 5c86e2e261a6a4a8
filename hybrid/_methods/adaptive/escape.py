"""With no horizon, some particles may never leave. One that is remote enough is stopped as gone for good.

It is remote from a wall if it is `FAR` lengths of the problem away, or if it has all but stopped moving, as a
share price does on its way to zero. pilot.py measures how many would have come back.
"""

from __future__ import annotations

from hybrid._methods.adaptive.settings import FAR, LENGTH, LIFETIME
from hybrid._methods.adaptive.surroundings import NearbyWall, Surroundings
from hybrid._model.lanewise import Point, both, either, less, negated, norm, same, sqrt, state, total
from hybrid._model.tracing.expression import Expression


def is_far_out(x: Point, centre: Point) -> Expression:
    return less(FAR * LENGTH, norm(entry - middle for entry, middle in zip(x, centre, strict=True)))


def is_gone(here: Surroundings, walls: list[NearbyWall], centre: Point) -> Expression:
    """`walls` are those that may absorb."""
    far_out, remote = is_far_out(here.x, centre), list[Expression]()
    for wall in walls:
        contact = wall.contact
        per_length = norm(contact.normal.values())
        distant = both(far_out, less(0.1 * FAR * LENGTH * per_length, contact.gap))
        remote.append(either(distant, 0.0 if wall.face.moves else _is_still(here, wall, per_length)))
    return both(*remote)


def is_safe(here: Surroundings, killing: Expression, centre: Point) -> Expression:
    """From being killed: it is far out, or has lived long, and the rate would spare it for as long again."""
    elapsed = state("t") + LIFETIME
    return both(
        either(is_far_out(here.x, centre), less(FAR * LIFETIME, elapsed)), less(FAR * killing * elapsed, 1.0)
    )


def _is_still(here: Surroundings, wall: NearbyWall, per_length: Expression) -> Expression:
    equation, contact = here.equation, wall.contact
    axes = equation.axes_behind(set(contact.normal))
    mobility = total(
        sqrt(here.noise.variances[axis] * LIFETIME) + abs(here.drift[axis]) * LIFETIME
        for axis in sorted(axes - {equation.dim})
    )
    # A gap that says nothing of the distance, as beyond a search's reach, counts as one length.
    telling = both(less(0.0, per_length), less(contact.gap, FAR * LENGTH * per_length))
    still = either(
        both(telling, less(FAR * mobility * per_length, contact.gap)),
        both(negated(telling), less(FAR * mobility, LENGTH)),
    )
    settled = less(10 * LIFETIME, state("t")) if equation.dim in axes else 1.0
    return 0.0 if same(still, 0.0) else both(still, settled)
