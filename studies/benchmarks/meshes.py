"""Meshes: beside Smoldyn, and as they grow."""

import importlib.util
import subprocess
import sys

import numpy as np
import trimesh
from scipy.spatial import ConvexHull

import domains
import hybrid

from .against_smoldyn import N, smoldyn_mean_time
from .timing import error_of, take_turns

#: Smoldyn's steps, each with the particles that it is timed on. In theory the shorter errs by 1 %.
SMOLDYN_STEPS = {1e-3: N, 6e-5: 2500}
#: The fastest of the sizes 0.1, 0.2 and 0.4 for Smoldyn's search.
_BOXES = "".join(f"boundaries {axis} -1.2 1.2\n" for axis in range(3)) + "boxsize 0.2\n"
_BUILD = """
import re, time, domains, hybrid
from studies.benchmarks.meshes import torus
def peak():  # getrusage would count the parent's memory too
    return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 2**10
surface = torus({count})
began = time.perf_counter()
mesh = domains.Mesh(*surface)
built, memory = time.perf_counter(), peak()
hybrid.simulate(hybrid.SDE(), mesh, (1, 0, 0), n=100, seed=0)
print(built - began, time.perf_counter() - built, memory, peak())
"""


def with_volume_of_ball(vertices, faces):
    """So that the mean time from the centre is 1/3, to second order in the facets' depth."""
    return vertices * (4 * np.pi / 3 / ConvexHull(vertices).volume) ** (1 / 3), faces


def sphere(count):
    """Of so many triangles, between points on a Fibonacci spiral."""
    k = np.arange(count // 2 + 2) + 0.5
    z, angle = 1 - 2 * k / k.size, np.pi * (1 + np.sqrt(5)) * k
    vertices = np.column_stack([np.sqrt(1 - z**2) * np.cos(angle), np.sqrt(1 - z**2) * np.sin(angle), z])
    return with_volume_of_ball(vertices, ConvexHull(vertices).simplices)


def torus(count):
    size = round(np.sqrt(count / 2))
    u, v = np.mgrid[:size, :size] * 2 * np.pi / size
    vertices = np.stack(
        [(1 + 0.4 * np.cos(v)) * np.cos(u), (1 + 0.4 * np.cos(v)) * np.sin(u), 0.4 * np.sin(v)], -1
    )
    a = np.arange(size**2).reshape(size, size)
    b, c, d = np.roll(a, -1, 0), np.roll(a, (-1, -1), (0, 1)), np.roll(a, -1, 1)
    return vertices.reshape(-1, 3), np.stack([a, b, c, a, c, d], -1).reshape(-1, 3)


def _mean_time(mesh, n, seed):
    return hybrid.simulate(hybrid.SDE(), mesh, (0, 0, 0), n=n, seed=seed, workers=1).mean_time


def beside_smoldyn():
    """10,000 particles leave a sphere of 1,280 triangles, on one thread; reading the mesh is included"""
    ico = trimesh.creation.icosphere(3)
    vertices, faces = with_volume_of_ball(np.array(ico.vertices), np.array(ico.faces))
    calls, shares = {"hybrid": lambda seed: _mean_time(domains.Mesh(vertices, faces), N, seed)}, {"hybrid": 1}
    if importlib.util.find_spec("smoldyn") is None:
        print("(smoldyn is not installed: pip install -e '.[bench]')")
    else:
        panels = "".join(f"panel tri {' '.join(map(str, corners.ravel()))}\n" for corners in vertices[faces])
        model = f"{_BOXES}start_surface wall\naction all both absorb\n{panels}end_surface\n", 0.5, 2.5
        for dt, n in SMOLDYN_STEPS.items():
            name = f"Smoldyn, dt={dt:g}"
            calls[name], shares[name] = lambda seed, dt=dt, n=n: smoldyn_mean_time(model, dt, n, seed), n / N
    timings = take_turns(calls)
    for name, timing in timings.items():
        seconds = timing.seconds / shares[name]
        ratio = seconds / timings["hybrid"].seconds
        print(f"{name:22}{seconds:8.3f} s{error_of(timing, 1 / 3):>18}{ratio:8.1f} ×")


def with_triangles():
    """time for a particle in a sphere; and the time and memory to build a torus, on Linux"""
    meshes, n = {count: domains.Mesh(*sphere(count)) for count in (1000, 100_000)}, 50_000
    timings = take_turns(
        {count: lambda seed, m=mesh: _mean_time(m, n, seed) for count, mesh in meshes.items()}
    )
    for count, timing in timings.items():
        ratio = timing.seconds / timings[1000].seconds
        print(f"{count:9,}{1e6 * timing.seconds / n:8.1f} µs{error_of(timing, 1 / 3):>18}{ratio:8.2f} ×")
    for count in (10**4, 10**5, 10**6):
        command = [sys.executable, "-W", "ignore", "-c", _BUILD.format(count=count)]
        built, first, *memory = map(float, subprocess.check_output(command).split())
        each = 1e9 * built / (count * np.log2(count))
        print(f"{count:9,}{built:8.2f} s, {each:.0f} ns n log₂ n, {memory[0]:.0f} MiB", end="; ")
        print(f"first run {first:.1f} s, {memory[1]:.0f} MiB")
