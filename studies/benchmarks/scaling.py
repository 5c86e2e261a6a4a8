"""How the cost of a step grows with the problem."""

import numpy as np

import domains
import hybrid

from .timing import take_turns


def _steps(sde, domain, x0, n, method, T=np.inf):
    def call(seed):
        options = {"n": n, "method": method, "seed": seed, "workers": 1, "keep_particles": False}
        run = hybrid.simulate(sde, domain, x0, T, **options)
        return run.attrs["euler_steps"], run.attrs["square_steps"]

    return call


def _count(timing):
    return np.mean(timing.results, axis=0).sum()


def _nanoseconds(timing):
    return 1e9 * timing.seconds / _count(timing)


def with_dimension():
    """ns for each step and axis, with diagonal noise in a box"""
    varying, dims = hybrid.SDE(0, lambda x, t: 1 + 0.1 * x), (2, 10, 50)
    ways = {
        "Euler": (varying, hybrid.Euler(0.001), 20_000),
        "Squares": (varying, hybrid.Squares(0.03), 1500),
        "Hybrid": (varying, hybrid.Hybrid(dt=0.001), 10_000),
        "exact walk": (hybrid.SDE(), None, 200_000),
    }
    print(f"{'d':12}" + "".join(f"{dim:8}" for dim in dims))
    for name, (sde, method, n) in ways.items():
        boxes = {dim: domains.Box([-1] * dim, [1] * dim) for dim in dims}
        timings = take_turns({dim: _steps(sde, boxes[dim], np.zeros(dim), n, method) for dim in dims})
        print(f"{name:12}" + "".join(f"{_nanoseconds(timings[dim]) / dim:8.1f}" for dim in dims))
        if name == "Hybrid":
            squares = (np.mean(timings[dim].results, axis=0)[1] / _count(timings[dim]) for dim in dims)
            print(f"{'  squares':12}" + "".join(f"{share:8.0%}" for share in squares))


def coastline(edges, roughness):
    """A bay with waves down to the size of an edge, whose amplitudes go like frequency ** -roughness."""
    frequencies = np.arange(2, edges // 4)
    spectrum = np.zeros(edges, complex)
    spectrum[frequencies] = frequencies**-roughness * np.exp(
        2j * np.pi * np.random.default_rng(0).random(frequencies.size)
    )
    radius, angles = 1 + 0.25 * edges * np.fft.ifft(spectrum).real, 2 * np.pi * np.arange(edges) / edges
    return (radius * [np.cos(angles), np.sin(angles)]).T


def with_edges():
    """ns for each step of Hybrid(L=0.05) in a bay, and seconds to build the bay and its index"""
    counts, sde = (100, 100_000), hybrid.SDE(lambda x, t: np.array([-x[1], x[0]]))
    for name, roughness in (("smooth", 2.5), ("fractal", 1.4)):
        bays = {count: domains.Polygon(coastline(count, roughness), names="coast") for count in counts}
        timings = take_turns(
            {count: _steps(sde, bays[count], (0, 0), 20_000, hybrid.Hybrid(L=0.05)) for count in counts}
        )
        few, many = (_nanoseconds(timings[count]) for count in counts)
        steps = " and ".join(f"{_count(timings[count]) / 20_000:.0f}" for count in counts)
        print(
            f"{name:8} 100 edges {few:5.0f}   100,000 edges {many:5.0f}   "
            f"ratio {many / few:.2f}   steps a particle {steps}"
        )

    def build(vertices):
        return lambda _: hybrid.simulate(sde, domains.Polygon(vertices, names="coast"), (0, 0), 0, n=1)

    for count, timing in take_turns(
        {count: build(coastline(count, 2.5)) for count in (10**4, 10**5, 10**6)}
    ).items():
        print(
            f"{count:9,} edges {timing.seconds:6.2f} s, "
            f"or {1e9 * timing.seconds / (count * np.log2(count)):.0f} ns × n log2 n"
        )
