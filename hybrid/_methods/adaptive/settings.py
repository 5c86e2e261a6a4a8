"""The numbers that a compiled step is given when it is loaded, so that a pilot and a check share its code."""

from __future__ import annotations

from hybrid._model.lanewise import setting

#: The longest step.
DT = setting("dt")
#: Every rule shortens its steps about in proportion to this: 1 on the first try, and less for finer runs.
FINENESS = setting("fineness")
#: Particles that far outlive the rest may take this share of their time in a step, up to the ceiling.
GROWTH, CEILING = setting("growth"), setting("ceiling")
#: No step is longer than this, or than twice the time so far: early exits need short ones.
FIRST_STEP = setting("first step")
#: No step is shortened below this, whatever lies ahead.
SHORTEST = setting("shortest")
#: The clock's reading at the start; and the least time since then at which the coefficients are finite.
T0, EARLIEST = setting("t0"), setting("earliest")
#: For escape.py: the problem's length and time, and how many such lengths are far.
LENGTH, LIFETIME, FAR = setting("length"), setting("lifetime"), setting("far")
#: What is added to the time of a particle that has gone for good.
NEVER = setting("never")
