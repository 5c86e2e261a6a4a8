"""What `IntervalLaw` asks of a law in standard units."""

import numpy as np

from ._paths import Array, Mask, Paths


class StandardLaw:
    """Unit diffusion, with any lone absorbing or lone finite end at 0. The defaults suit a law with no exit.

    Times are positive and finite, and points lie off the absorbing ends, unless a method says otherwise.
    Methods that need no y get paths that end at 0.
    """

    lower_absorbs = False
    upper_absorbs = False

    def __init__(self, drift: float) -> None:
        self.drift = drift

    @property
    def decay_rate(self) -> float:
        return 0.0

    @property
    def settles(self) -> bool:
        """Whether the position, given survival, has a limit law; `sample_shift` then takes t = inf."""
        return False

    def log_density(self, paths: Paths) -> Array:
        raise NotImplementedError

    def log_final_density(self, paths: Paths) -> Array:
        """At t = inf."""
        return np.full(paths.t.shape, -np.inf)

    def log_survival(self, paths: Paths) -> Array:
        return np.zeros(paths.t.shape)

    def log_final_survival(self, paths: Paths) -> Array:
        """At t = inf."""
        return np.full(paths.t.shape, -np.inf if self.lower_absorbs else 0.0)

    def log_exit_density(self, paths: Paths, upper: bool = False) -> Array:
        """Only asked of an absorbing end."""
        raise NotImplementedError

    def exit_probability(self, paths: Paths, upper: bool = False) -> Array:
        """Only asked of an absorbing end."""
        raise NotImplementedError

    def sample_exit_time(self, paths: Paths, rng: np.random.Generator) -> Array:
        return np.full(paths.t.shape, np.inf)

    def sample_leaves_by_upper(self, paths: Paths, rng: np.random.Generator) -> Mask:
        """Given that the exit is at time t."""
        return np.zeros(paths.t.shape, dtype=bool)

    def sample_shift(self, paths: Paths, rng: np.random.Generator) -> Array:
        """y - x, given survival to t."""
        raise NotImplementedError
