"""Problems whose answer cannot mean what the user thinks, however accurate it is."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from domains.parts import membranes_of, parts_of
from domains.parts.intersection import signed_distance
from hybrid._engine.plan import Plan
from hybrid._errors import point
from hybrid._methods.scales import trial_batch
from hybrid._model.grids.grid import Grid
from hybrid._model.tracing.expression import TIME, Expression, field_nodes, in_order
from hybrid._problem.problem import Problem

_PAIRS, _HALVINGS = 48, 44
_TRIAL_PATHS = 256
_MAY_JUMP = ("less", "less_equal", "equal", "floor", "lookup", "python", "absolute")


def doubts_about(problem: Problem, plan: Plan) -> Iterator[str]:
    if (where := _undeclared_jump(problem)) is not None:
        outcome = "steps there are short, and the bias falls slowly"
        if problem.sde.calculus != "ito":
            name = problem.sde.calculus.capitalize()
            outcome = (
                f"{name}'s calculus adds a push there that no step can see, so the result is that of Itô's"
            )
        yield (
            f"the noise jumps at x={point(where)}, where no membrane is declared: {outcome}. Declare the "
            "jump with domain.divided_by(shape); see the manual's page on walls that react"
        )
    if (side := _noiseless_mirror(problem, plan)) is not None:
        yield (
            f"no noise crosses the reflecting side {side!r}, so a particle that the drift takes there sticks "
            "to it: a mirror does not reverse a velocity. For a bounce, leave the wall out and fold the "
            "position (x becomes abs(x)), or push back with a steep force"
        )
    if (where := _level_without_gradient(problem)) is not None:
        yield (
            f"the level set's f has no usable gradient on its wall at x={point(where)}: it jumps or is flat "
            "there, so crossings between steps are found slowly or missed, and reflection has no direction; "
            "give an f that crosses zero with a slope, such as a signed distance"
        )
    if grid := _filled_in_time(problem):
        name, ticks, _ = grid.axes[-1]
        yield (
            f"{grid.name} has data for {name} from {ticks[0]:.8g} to {ticks[-1]:.8g}, but the run goes from "
            f"{problem.t0:.8g} to {problem.T:.8g}; fill={grid.fill!r} stands in for the rest"
        )


def _filled_in_time(problem: Problem) -> Grid | None:
    """A fill that is meant for land would hide that the data end too soon."""
    model, last = problem.model, problem.T if np.inf > problem.T else problem.t0
    for node in field_nodes([*model.drift, *model.noise.flat, model.potential, model.source, *problem.rates]):
        grid, (_, ticks, tolerance) = node.detail.grid, node.detail.grid.axes[-1]
        is_short = problem.t0 < ticks[0] - tolerance or last > ticks[-1] + tolerance
        if node.arguments[-1] is TIME and grid.fill is not None and is_short:
            return grid
    return None


def _bisect(
    a: np.ndarray, b: np.ndarray, in_first_half: Callable[..., np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    for _ in range(_HALVINGS):
        middle = (a + b) / 2
        first = in_first_half(a, middle, b)
        a, b = np.where(first, a, middle), np.where(first, middle, b)
    return a, b


def _undeclared_jump(problem: Problem) -> np.ndarray | None:
    """Segments between scattered points are halved, keeping the half over which the noise changes more."""
    terms = list(problem.model.noise[problem.model.pattern])
    is_filled = any(isinstance(node.detail.grid.fill, float) for node in field_nodes(terms))
    if not (is_filled or any(node.op in _MAY_JUMP for node in in_order(terms))):
        return None
    x, elapsed = (each[..., 1 : 2 * _PAIRS + 1] for each in problem.scattered_points())
    pairs = elapsed.size // 2
    if not pairs:
        return None
    elapsed = elapsed[:pairs]

    def noise(x: np.ndarray) -> np.ndarray:
        values = np.full((len(terms), pairs), np.nan)
        inside = problem.domain.contains(x.T, problem.t0 + elapsed)
        if inside.any():
            values[:, inside] = problem.where_defined(terms, x[:, inside], elapsed[inside], np.nan)
        return values

    def change(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.nan_to_num(np.abs(a - b).max(axis=0), posinf=0)

    def changes_early(a: np.ndarray, middle: np.ndarray, b: np.ndarray) -> np.ndarray:
        halfway = noise(middle)
        return change(noise(a), halfway) > change(halfway, noise(b))

    with np.errstate(invalid="ignore"):
        size = np.nan_to_num(np.abs(noise(x[:, :pairs])).max(axis=0))
        a, b = _bisect(x[:, :pairs], x[:, pairs : 2 * pairs], changes_early)
        jumps = change(noise(a), noise(b)) > 1e-2 * np.maximum(
            size, np.nan_to_num(np.abs(noise(a)).max(axis=0))
        )
    for shape, _ in membranes_of(problem.domain):
        distance, _ = signed_distance(parts_of(shape), a.T, np.array(problem.t0))
        jumps &= np.abs(distance) > 100 * np.linalg.norm(b - a, axis=0) + 1e-13 * np.abs(a).max(axis=0)
    return np.round(a[:, jumps.argmax()], 9) + 0.0 if jumps.any() else None


def _noiseless_mirror(problem: Problem, plan: Plan) -> str | None:
    """A reflecting side that trial paths come to rest on, if there is one."""
    model, sticky = problem.model, list[int]()
    mirrors = np.isin(problem.sides, problem.domain.reflecting)
    noisy, driven = model.pattern.any(axis=1), np.array([term != 0.0 for term in model.drift])
    if noisy.all() or not noisy.any():  # without any noise, sliding along a wall is what is meant
        return None
    for kind in problem.geometry.kinds:
        if (across := kind.axes_across(problem.domain.dim)) is not None:
            only_driven = ~(across & noisy).any(axis=1) & (across & driven).any(axis=1)
            sticky += kind.sides[mirrors[kind.sides] & only_driven].tolist()
    if not sticky:
        return None
    engine, batch = trial_batch(problem, replace(plan, max_steps=min(plan.max_steps, 1000)), _TRIAL_PATHS)
    trail = engine.advance(batch, problem.horizon, paths=_TRIAL_PATHS)
    trail = trail[trail[:, 1] > 0]
    x = trail[:, 2:] * plan.dynamics.program.frame.units
    distance, side = signed_distance(parts_of(problem.domain), x, problem.t0 + trail[:, 1].clip(None, 1e30))
    resting = np.isin(side, sticky) & (np.abs(distance) <= 1e-6 * np.abs(distance).max(initial=0))
    return problem.domain.sides[side[resting.argmax()]] if resting.any() else None


def _level_without_gradient(problem: Problem) -> np.ndarray | None:
    levels = (kind.level for kind in problem.geometry.kinds if kind.has_users_level)
    found = (_bad_wall_point(problem, level) for level in levels if level is not None)
    return next((where for where in found if where is not None), None)


def _bad_wall_point(problem: Problem, level: Expression) -> np.ndarray | None:
    """Rays from the start find the wall. Across it, f should change in proportion to the distance."""
    program = problem.function_of([level])
    start, rng = problem.starts.spread(_PAIRS), np.random.default_rng(0)
    rays = rng.standard_normal(start.shape) * (
        problem.clearance[np.isfinite(problem.clearance)].max(initial=0) or 1.0
    )

    def f(x: np.ndarray) -> np.ndarray:
        return program(x, np.zeros(x.shape[1]), np.nan)[0]

    beyond = np.full(start.shape, np.nan)
    for distance in 2.0 ** np.arange(-2, 8):
        if (unfound := np.isnan(beyond[0])).any():
            x = (start + distance * rays)[:, unfound]
            beyond[:, unfound] = np.where(f(x) > 0, x, np.nan)
    start, beyond = start[:, ~np.isnan(beyond[0])], beyond[:, ~np.isnan(beyond[0])]
    if not start.size:
        return None
    wall, _ = _bisect(start, beyond, lambda a, middle, b: f(middle) > 0)
    with np.errstate(all="ignore"):
        near, far = (
            (f(wall + share * (beyond - start)) - f(wall - share * (beyond - start))) / share
            for share in (1e-8, 1e-4)
        )
        bad = ~((near / far > 0.02) & (near / far < 50)) & ~np.isnan(near + far)
    return wall[:, bad.argmax()] if bad.mean() > 0.25 else None
