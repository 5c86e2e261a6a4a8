"""One round of `Adaptive`, written as expressions that read as if they moved one particle.

1. Look around: the coefficients and the nearby walls (surroundings.py).
2. Choose a length h from those (step_length.py, stiffness.py), with a jitter if they vary in time.
3. Look ahead over all that h can reach. If that is too rough, stay, and try a shorter h (look_ahead.py).
4. Move as if there were no walls, with weak order 2 (free_step.py).
5. Let the walls act on the path between the two ends (at_walls.py), and then the killing (killing.py).

The length never depends on the step's own increments, since that would bias it. pilot.py sets the longest
step, and _estimators/checked.py checks it.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Hashable
from dataclasses import dataclass, field, replace

from hybrid._engine.lanes import FAULT, LaneStep, state_names
from hybrid._engine.walker import ALIVE, UNFINISHED
from hybrid._methods.adaptive import bessel, escape, look_ahead, reaction, step_length
from hybrid._methods.adaptive.at_walls import AtWalls
from hybrid._methods.adaptive.boundary import Boundary
from hybrid._methods.adaptive.free_step import FreeStep
from hybrid._methods.adaptive.killing import Killing
from hybrid._methods.adaptive.membranes import Compartment, Membranes, held_at
from hybrid._methods.adaptive.outcome import Outcome
from hybrid._methods.adaptive.pairing import Pairing
from hybrid._methods.adaptive.scan import Scan
from hybrid._methods.adaptive.settings import (
    CEILING,
    DT,
    EARLIEST,
    FAR,
    FINENESS,
    FIRST_STEP,
    GROWTH,
    LENGTH,
    NEVER,
    SHORTEST,
    T0,
)
from hybrid._methods.adaptive.singularity import Singularity
from hybrid._methods.adaptive.stiffness import Stiffness
from hybrid._methods.adaptive.surroundings import Surroundings
from hybrid._model.equation import Equation
from hybrid._model.function import Function
from hybrid._model.keyed import keyed_draws
from hybrid._model.lanewise import (
    Point,
    as_direction,
    at_most,
    both,
    clip,
    draw,
    either,
    exp,
    is_finite,
    larger,
    less,
    negated,
    ratio,
    same,
    smaller,
    sqrt,
    state,
    total,
    where,
    where_each,
)
from hybrid._model.reuse import Numbers, signature
from hybrid._model.routine import Routine, routine_for
from hybrid._model.tracing.expression import Expression
from hybrid._problem.reactivity import Reactivity
from hybrid._walls.face import Look

_CLOCK_ROUNDING = 1e-15
_SLACK = 0.03  # detail of a polygon finer than this share of a deviation is left to the trace
_JITTER = 0.3  # steps of one length could keep in time with a periodic coefficient
_STRONGEST_TILT = 1.0  # in deviations of a step


@dataclass(frozen=True, eq=False)
class Design:
    """All that decides a step's code."""

    equation: Equation
    boundary: Boundary
    singularities: list[Singularity | None]  # for each face
    bounds: look_ahead.Bounds
    aligned: bool
    looks_ahead: bool
    scan: Scan | None
    escape_from: Point | None  # the point from which particles may go for good
    tilt: tuple[Expression, ...] = ()
    pairing: Pairing | None = None
    reactivity: Reactivity | None = None
    membranes: Membranes | None = None
    killing: Killing | None = None

    def with_settings(self, numbers: Numbers) -> Design:
        return replace(
            self,
            equation=self.equation.with_settings(numbers),
            boundary=self.boundary._replace(
                faces=[face.with_settings(numbers) for face in self.boundary.faces]
            ),
            bounds=look_ahead.Bounds(*([numbers.setting(x) for x in side] for side in self.bounds)),
            escape_from=self.escape_from and [numbers.setting(x) for x in self.escape_from],
            tilt=tuple(numbers.within(self.tilt)),
            pairing=self.pairing and self.pairing.with_settings(numbers),
            reactivity=self.reactivity and self.reactivity.with_settings(numbers),
            membranes=self.membranes and self.membranes.with_settings(numbers),
            killing=self.killing and self.killing.with_settings(numbers),
        )

    @property
    def drift_changes_in_time(self) -> bool:
        rates = self.equation.rates
        if rates.opaque:
            return self.scan is not None and not self.scan.steady
        return any(rates.dim in rates.axes_of(term) for term in self.equation.drift)


def build_step(design: Design) -> LaneStep:
    """Its settings are those of the problem's numbers; settings.py has the rest."""
    numbers = Numbers()
    general = design.with_settings(numbers)
    rates = ("killing", *(design.reactivity.names if design.reactivity else ()))
    return LaneStep(_routine(_Known(signature(general), general)), numbers.settings, rates)


@dataclass(frozen=True)
class _Known:
    signature: Hashable
    design: Design = field(compare=False)


@functools.lru_cache(maxsize=16)
def _routine(known: _Known) -> Routine:
    if known.design.pairing:
        with keyed_draws():
            updates = _Round(known.design).updates()
    else:
        updates = _Round(known.design).updates()
    return routine_for(state_names(known.design.equation.dim), updates)


class _Round:
    def __init__(self, design: Design) -> None:
        self.design, self.t = design, state("t")
        self.compartment: Compartment | None = None
        self.here, self.bessel_walls = self._look_around()
        self.equation = self.here.equation
        self.stiffness = Stiffness(self.equation)
        self.longest = clip(GROWTH * self.t, DT, CEILING)
        self.shortest = larger(SHORTEST, 16 * _CLOCK_ROUNDING * (abs(T0) + self.t))
        self.near = [wall.is_near(bessel.STEP_SHARE * self.longest) for wall in self.bessel_walls]
        self.in_zone = either(*self.near)
        self.h, self.last = self._step_length()
        self.root_h = sqrt(self.h)
        # A coefficient may jump just where the step ends.
        self.span = larger(self.h * (1 - 1e-9) - 4 * _CLOCK_ROUNDING * abs(self.here.t), 0.0)

    def updates(self) -> dict[str, Expression]:
        excess, bridged = self._look_ahead()
        taken = either(at_most(excess, 1.0), at_most(self.h, self.shortest))
        step = FreeStep(self.here, self.h, self.root_h, self.span, self._tilt())
        outcome = Outcome(step.end, 1.0, float(ALIVE), step.potential, step.source)
        if self.bessel_walls:
            exact = bessel.bessel_outcome(self.here, step, self.bessel_walls, self.near)
            outcome = exact.where_needed(both(self.in_zone, taken), outcome)
        if self.here.walls:
            walls = AtWalls(step, outcome, bridged, self._pairing(), self.design.reactivity, self.compartment)
            outcome = walls.outcome().where_needed(both(walls.needed(), taken), outcome)
        if killing := self.design.killing:
            outcome = killing.applied(step, outcome)
        values = [*self.here.rates.values, *self.here.noise.values]
        sound = both(
            is_finite(total(map(abs, values))), either(negated(taken), is_finite(total(outcome.flat())))
        )
        updates = self._commit(both(taken, sound), step, outcome)
        if not same(excess, 0.0) or self.here.polyhedra:
            updates["trial"] = look_ahead.next_trial(self.h, excess)
        if self.design.escape_from is not None:
            self._stop_the_remote(updates, self.design.escape_from)
        updates["outcome"] = where(sound, updates["outcome"], FAULT)
        if killing:
            updates["outcome"] = where(killing.is_sound(self.here), updates["outcome"], FAULT - 1)
        return updates

    def _pairing(self) -> Pairing | None:
        """None if killed particles earn something.

        Pairing settles the absorbed share of a particle without asking whether it was killed first.
        """
        pairing, killing = self.design.pairing, self.design.killing
        return None if pairing and killing and pairing.choice[int(killing.side)] >= 0 else pairing

    def _look_around(self) -> tuple[Surroundings, list[bessel.BesselWall]]:
        equation, clock = self.design.equation, T0 + larger(self.t, EARLIEST)
        x: Point = [state(f"x{axis}") for axis in range(equation.dim)]
        faces = list(zip(self.design.boundary.faces, self.design.singularities, strict=True))
        on_it = {}
        for face, singularity in faces:
            if singularity and singularity.is_bessel:
                x, on_it[face] = bessel.clear_of(face, singularity, x, clock)
        if self.design.membranes:
            self.compartment = Compartment(self.design.membranes, equation, x, clock)
            x, equation = self.compartment.x, held_at(equation, self.compartment.x, clock)
        here, bessel_walls = Surroundings(equation, x, clock), []
        for face, singularity in faces:
            wall = here.add_face(face, singular=singularity is not None)
            if singularity and singularity.is_bessel:
                bessel_walls.append(bessel.BesselWall(wall, singularity, on_it[face]))
        if self.compartment:
            self.compartment.enter(here)
        return here, bessel_walls

    def _step_length(self) -> tuple[Expression, Expression]:
        """The step's length, and whether it reaches the next stopping time."""
        here, design = self.here, self.design
        h = smaller(self.longest, larger(FIRST_STEP, 2 * FINENESS * self.t))
        by_coefficients = self.stiffness.longest_step(here)
        if design.scan:
            by_coefficients = smaller(by_coefficients, design.scan.longest_step(here, self.t))
        h = smaller(h, where(self.in_zone, bessel.STEP_SHARE * self.longest, by_coefficients))
        if (
            design.looks_ahead or design.scan
        ) and self.equation.dim in self.equation.rates.axes | self.equation.noise.axes:
            h = h * (1 - _JITTER * draw("uniform"))
        trial = where(self.in_zone, math.inf, state("trial"))
        if design.boundary.polyhedra:
            self._search(smaller(h, trial))
        if self.compartment:
            self.compartment.find_idle()
        h = smaller(step_length.by_walls(here, h, design.aligned), trial)
        if design.reactivity:
            h = smaller(h, reaction.longest_step(design.reactivity, here, by_coefficients))
        if self.compartment:
            h = self.compartment.longest_step(h, by_coefficients)
        h = larger(h, self.shortest)
        left = state("stop") - self.t
        last = at_most(left, h * (1 + 1e-9))
        return where(last, left, h), last

    def _search(self, h: Expression) -> None:
        here, polyhedra = self.here, self.design.boundary.polyhedra
        assert polyhedra is not None
        deviation = polyhedra.deviation(here.noise)
        reach = step_length.search_reach(deviation, polyhedra.length(as_direction(here.drift)), h)
        if self.design.escape_from is not None:
            far_out = escape.is_far_out(here.x, self.design.escape_from)
            reach = larger(reach, where(far_out, 0.2 * FAR * LENGTH / min(polyhedra.units), 0.0))
        here.polyhedra, here.nearby = (
            polyhedra,
            polyhedra.survey(here.x, reach, _SLACK * deviation * sqrt(h * FINENESS)),
        )
        for face in [*here.nearby.absorbing, *filter(None, [here.nearby.mirror])]:
            here.add_face(face)

    def _look_ahead(self) -> tuple[Expression, Point]:
        """The excess, and for each wall whether a bridge may be tested against it."""
        here, h, root_h = self.here, self.h, self.root_h
        look = Look(h, root_h, here.drift, look_ahead.reach_of(here, h, root_h, self.span), FINENESS)
        verdicts = []
        for wall in here.walls:
            own, bridged = wall.face.excess(wall.contact, look)
            # Without a bridge a push could end on a membrane itself, which is on neither side.
            verdicts.append((look_ahead.at_least(own, h, wall.shortest), either(bridged, wall.is_membrane)))
        excess = larger(0.0, *(own for own, _ in verdicts))
        if self.compartment:
            excess = larger(excess, self.compartment.excess(h, root_h, self.span))
        if not same(excess, 0.0):
            excess = smaller(excess, h / (step_length.SHORTEST_AT_LEVELS * FINENESS * DT))
        if self.design.looks_ahead:
            box = self.design.bounds.within(look.box)
            in_coefficients = look_ahead.excess_of_coefficients(here, self.stiffness, h, root_h, box)
            excess = larger(excess, where(self.in_zone, 0.0, in_coefficients))
        if self.design.reactivity and self.design.reactivity.functions:
            box = self.design.bounds.within(look.box)
            excess = larger(excess, reaction.excess(self.design.reactivity, here, h, root_h, box))
        if self.design.drift_changes_in_time:
            bent = look_ahead.excess_of_path(here, h, root_h, self.span)
            excess = larger(excess, where(self.in_zone, 0.0, bent))
        if here.polyhedra and here.nearby and here.nearby.mirror:
            deviation, speed = (
                here.polyhedra.deviation(here.noise),
                here.polyhedra.length(as_direction(here.drift)),
            )
            is_one_plane = at_most(
                h * (1 - 1e-6), step_length.time_within(here.nearby.one_plane_radius, deviation, speed)
            )
            here.walls[-1] = here.walls[-1]._replace(reflects=is_one_plane)
        return excess, [bridged for _, bridged in verdicts]

    def _tilt(self) -> Point:
        drifts = Function(self.design.tilt, self.equation.dim)(self.here.x, self.here.t).values
        most = ratio(_STRONGEST_TILT, self.root_h)
        return [where(self.in_zone, 0.0, clip(drift, -most, most)) for drift in drifts]

    def _commit(self, taken: Expression, step: FreeStep, outcome: Outcome) -> dict[str, Expression]:
        arrives = both(self.last, at_most(1.0, outcome.share))
        t = where(arrives, state("stop"), smaller(self.t + outcome.share * self.h, state("stop")))
        new = {f"x{axis}": x for axis, x in enumerate(outcome.end)} | {"t": t, "steps": state("steps") + 1}
        weight: Expression = state("weight")
        if self.design.tilt:
            new["weight"] = weight = weight * exp(step.log_ratio)
        if not same(growth := outcome.kept * outcome.growth, 1.0):
            new["discount"] = state("discount") * growth
        if not same(income := outcome.earned + outcome.kept * outcome.income, 0.0):
            new["income"] = state("income") + weight * state("discount") * income
        kept = where_each(taken, list(new.values()), [state(name) for name in new])
        return dict(zip(new, kept, strict=True)) | {"outcome": where(taken, outcome.side, ALIVE)}

    def _stop_the_remote(self, updates: dict[str, Expression], centre: Point) -> None:
        here = self.here
        walls = [wall for wall in here.walls if not same(wall.absorbs, 0.0)]
        if reactivity := self.design.reactivity:
            mirrors = (wall for wall in here.walls if same(wall.absorbs, 0.0) and not wall.is_membrane)
            walls += [wall for wall in mirrors if reactivity.may_react(wall.face.side(here.x, here.t))]
        walls += [each.wall for each in self.bessel_walls if each.singularity.absorbs]
        gone = both(escape.is_gone(here, walls, centre), less(updates["outcome"], 0.0))
        if self.design.killing:
            gone = both(gone, escape.is_safe(here, self.design.killing.at(here.x, here.t), centre))
        updates["outcome"] = where(gone, UNFINISHED, updates["outcome"])
        updates["t"] = where(gone, updates["t"] + NEVER, updates["t"])
