"""Other libraries on the same problems, each used as well as we know how. They are in the `bench` extra."""

import functools

import numpy as np

from .numpy_loop import DT, NORMALS, OFFSETS, START, STEPS


def sdeint_survival(n, seed):
    """sdeint cannot stop at a wall, so each path is run in pieces and dropped once it has left."""
    import sdeint

    def noise(x, t):
        return np.array([[1, 0.5 * np.sin(x[0] + x[1])], [0, 1]])

    rng, times, still, alive = np.random.default_rng(seed), DT * np.arange(21), np.zeros(2), 0
    for _ in range(n):
        x = np.array(START)
        for _ in range(STEPS // 20):
            path = sdeint.itoEuler(lambda x, t: still, noise, x, times, generator=rng)
            x = path[-1]
            if (NORMALS @ path.T >= OFFSETS).any():
                break
        else:
            alive += 1
    return alive / n


@functools.cache
def _diffrax_solver(batch):
    import diffrax
    import jax
    import jax.numpy as jnp

    def noise(t, x, _):
        return jnp.array([[1, 0.5 * jnp.sin(x[0] + x[1])], [0, 1]])

    def outside(t, y, args, **_):
        return jnp.any(NORMALS @ y >= OFFSETS[:, 0])

    def survives(key):
        term = diffrax.ControlTerm(noise, diffrax.UnsafeBrownianPath((2,), key))
        options = {"event": diffrax.Event(outside), "adjoint": diffrax.ForwardMode(), "max_steps": STEPS + 1}
        path = diffrax.diffeqsolve(term, diffrax.Euler(), 0, 1, DT, jnp.array(START), throw=False, **options)
        return ~outside(1, path.ys[-1], None)

    return jax.jit(lambda keys: jax.lax.map(survives, keys, batch_size=batch).mean())


def diffrax_survival(n, seed, batch):
    """With an event, in single precision. `batch` paths are vectorised, and run until the last has ended."""
    import jax

    return float(_diffrax_solver(batch)(jax.random.split(jax.random.key(seed), n)))


def ssms_mean_time(n, seed):
    """Drift 1 on (-1, 1) from 0, at the default step."""
    from ssms.basic_simulators.simulator import simulator

    theta = {"v": 1, "a": 1, "z": 0.5, "t": 0}
    return float(simulator(theta, "ddm", n, random_state=seed)["rts"].mean())
