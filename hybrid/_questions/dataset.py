"""Datasets, in format version 1 of docs/results.md."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import logsumexp

from hybrid._engine.walker import ALIVE, UNFINISHED
from hybrid._estimators.density import exit_law
from hybrid._problem.problem import Problem
from hybrid._questions.names import long_name
from hybrid._running.job import Job
from hybrid._running.kept import Kept
from hybrid._running.totals import Estimate, Totals
from hybrid._version import __version__

FORMAT_VERSION = 1
_PADDING = {"weight": 0, "replica": -1}  # other numbers get NaN
_DIMENSIONS = {"exit_probability": ("side",), "survival_curve": ("time",), "exit_cdf": ("time", "side")}
_LEAST_REACHING = 100  # particles behind an entry of a curve, for its bias to be checked
#: Names with their dimensions and values, for one start.
Variables = dict[str, tuple[tuple[str, ...], Any]]


def with_error(name: str, estimate: Estimate, *dims: str) -> Variables:
    return {name: (dims, estimate.value), f"{name}_se": (dims, estimate.error)}


def weight_variables(totals: Totals) -> Variables:
    mean = totals.average("weight").value
    copies = totals.hits.sum() / totals.n  # under a population, each particle's weight is shared among them
    return {
        "weight_mean": ((), mean),
        "weight_variance": ((), max(copies * totals.squared_weights.sum() / totals.n - mean**2, 0.0)),
        "ess": ((), float(totals.effective_size())),
        "unfinished": ((), totals.unfinished),
    }


def simulated_shares(totals: Totals) -> Variables:
    shares = totals.hits / totals.hits.sum()
    return {"simulated_survival": ((), shares[ALIVE]), "simulated_exit": (("side",), shares[:UNFINISHED])}


def simulation_estimates(totals: Totals) -> dict[str, tuple[Estimate, Any]]:
    """Each with the entries whose bias is checked."""
    shares, (alive, exited) = totals.shares(), totals.reached()
    return {
        "survival": (Estimate(*(a[-1, ALIVE] for a in shares)), True),
        "exit_probability": (Estimate(*(a[-1, :UNFINISHED] for a in shares)), True),
        "mean_time": (totals.mean_time(), True),
        "survival_curve": (totals.survival_curve(), alive >= _LEAST_REACHING),
        "exit_cdf": (Estimate(*(a[:-1, :UNFINISHED] for a in shares)), exited >= _LEAST_REACHING),
    }


def simulation_variables(job: Job, totals: Totals) -> Variables:
    estimates = Variables()
    for name, (estimate, _) in simulation_estimates(totals).items():
        estimates |= with_error(name, estimate, *_DIMENSIONS.get(name, ()))
    variables = estimates | simulated_shares(totals) | weight_variables(totals)
    if job.plan.walls.watch is None:
        variables |= _rate_variables(job, totals, job.times, totals.survival_curve())
    if job.control:
        variables |= _decay_variables(job, totals)
    if totals.kept:
        variables |= _particle_variables(job, totals.kept)
        totals.kept = None
    if job.keep_paths:
        variables |= _path_variables(job, totals)
    return variables


def curve_variables(job: Job, totals: Totals, elapsed: np.ndarray) -> Variables:
    """At other times than the job's own."""
    survival, exited = totals.curves_at(elapsed, job.times)
    curves = with_error("survival_curve", survival, "time") | with_error("exit_cdf", exited, "time", "side")
    return curves | _rate_variables(job, totals, elapsed, survival)


def _rate_variables(job: Job, totals: Totals, elapsed: np.ndarray, survival: Estimate) -> Variables:
    density, hazard = exit_law(job, totals, elapsed, survival)
    return with_error("exit_density", density, "time", "side") | with_error("hazard", hazard, "time")


def _decay_variables(job: Job, totals: Totals) -> Variables:
    """The rate is that between the last of the times and the one half-way to it."""
    curves = totals.log_survival_curves()
    with np.errstate(all="ignore"):
        pooled = logsumexp(curves, axis=0) - math.log(len(curves))
        relative = np.exp(curves - pooled)
        reached = np.flatnonzero(np.isfinite(pooled))
        last = reached[-1] if reached.size else 0
        middle = np.searchsorted(job.times, job.times[last] / 2, "right") - 1
        span = job.times[last] - job.times[middle] if 0 <= middle < last else math.nan
        spread = (relative[:, last] - relative[:, middle]).std(ddof=1) / math.sqrt(len(curves))
        rate = Estimate((pooled[middle] - pooled[last]) / span, spread / span)
        logs = Estimate(pooled, relative.std(axis=0, ddof=1) / math.sqrt(len(curves)))
    return with_error("log_survival_curve", logs, "time") | with_error("decay_rate", rate)


def _particle_variables(job: Job, kept: Kept) -> Variables:
    side, counts = kept["side"], kept.counts
    variables: Variables = {
        "exit_side": (("particle",), np.array([*job.starts.domain.sides, "", ""]).take(side, mode="wrap")),
        "exit_time": (("particle",), _to_clock_time(job, kept["elapsed"])),
        "exit_position": (("particle", "axis"), kept["end"]),
        "survived": (("particle",), side == ALIVE),
        "weight": (("particle",), kept["weight"]),
    }
    if job.control:
        variables["replica"] = (("particle",), np.repeat(np.arange(len(counts), dtype=np.int32), counts))
    if job.snapshots:
        variables["position"] = ("particle", "snapshot", "axis"), kept["snapshots"]
    if job.starts.sampler:
        variables["start_position"] = ("particle", "axis"), kept["start"]
    return variables


def _path_variables(job: Job, totals: Totals) -> Variables:
    trail = np.vstack(totals.trails)
    trail = trail[np.argsort(trail[:, 0], kind="stable")]
    path = trail[:, 0].astype(int)
    step = np.arange(path.size) - np.searchsorted(path, path)
    table = np.full((job.keep_paths, step.max() + 1, trail.shape[1] - 1), np.nan)
    table[path, step] = trail[:, 1:]
    return {
        "path_time": (("path", "step"), _to_clock_time(job, table[..., 0])),
        "path_position": (("path", "step", "axis"), table[..., 1:] * job.plan.dynamics.program.frame.units),
    }


def _to_clock_time(job: Job, times: np.ndarray) -> np.ndarray:
    """From the time since t0, in place."""
    at_horizon = times >= job.horizon
    times += job.starts.t0
    times[at_horizon] = job.T
    return times


def dataset(
    problem: Problem, by_start: list[Variables], coords: dict[str, Any], attrs: dict[str, Any]
) -> xr.Dataset:
    starts, variables = problem.starts, by_start[0]
    if starts.several:
        variables = {
            name: (("start", *dims), _stack([each.pop(name)[1] for each in by_start], _PADDING.get(name)))
            for name, dims in [(name, dims) for name, (dims, _) in variables.items()]
        }
        coords = coords | {"x0": (("start", "axis"), starts.points)}
    elif starts.sampler is None:
        coords = coords | {"x0": (("axis",), starts.points[0])}
    attrs = attrs | {
        "T": problem.T,
        "t0": problem.t0,
        "version": __version__,
        "format_version": FORMAT_VERSION,
    }
    if attrs["seed"] >= 2**63:
        attrs["seed"] = str(attrs["seed"])
    if problem.watch:
        attrs["watch"] = problem.t0 + np.array(problem.watch.times)
    if problem.watch and len(problem.watch.times) == 1:  # as netCDF gives it back
        attrs["watch"] = float(attrs["watch"][0])
    coords = {name: x if isinstance(x, tuple) else ((name,), x) for name, x in coords.items()}
    return xr.Dataset(named(variables), named(coords), attrs)


def named(variables: Variables) -> dict[str, xr.Variable]:
    return {
        name: xr.Variable(dims, np.asarray(x), {"long_name": long_name(name)}, fastpath=True)
        for name, (dims, x) in variables.items()
    }


def _stack(values: list[Any], padding: Any) -> np.ndarray:
    """Starts may differ in their numbers of steps, or of particles under population control."""
    arrays = [np.asarray(value) for value in values]
    stacked = np.zeros((len(arrays), *np.max([a.shape for a in arrays], axis=0).astype(int)), arrays[0].dtype)
    if padding is not None or stacked.dtype == float:
        stacked[:] = np.nan if padding is None else padding
    for row, array in enumerate(arrays):
        stacked[row : row + 1][:, *(slice(size) for size in array.shape)] = array
    return stacked
