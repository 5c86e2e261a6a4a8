"""The `long_name` of each variable, which xarray puts on the axes of its plots."""

from __future__ import annotations

_LONG_NAMES = {
    "survival": "probability of survival to T",
    "exit_probability": "probability of exit by T",
    "mean_time": "mean time in the domain",
    "survival_curve": "probability of survival",
    "exit_cdf": "probability of having left",
    "exit_density": "density of the exit time",
    "hazard": "rate of exit among the living",
    "log_survival_curve": "logarithm of survival",
    "decay_rate": "rate at which survival decays",
    "u": "solution u",
    "gradient": "derivative of u",
    "value": "estimate",
    "simulated_survival": "share of particles alive at T",
    "simulated_exit": "share of particles that left",
    "weight_mean": "mean of the weights",
    "weight_variance": "variance of the weights",
    "ess": "effective sample size",
    "unfinished": "number of unfinished particles",
    "exit_side": "side of exit",
    "exit_time": "time of exit",
    "exit_position": "position at the end",
    "start_position": "position at the start",
    "position": "position",
    "survived": "alive at T",
    "weight": "weight",
    "replica": "replica",
    "path_time": "time along the path",
    "path_position": "position along the path",
    "side": "side",
    "time": "time",
    "snapshot": "time of the snapshot",
    "x0": "start",
    "parameter": "parameter",
    "at": "value of the parameter",
    "bump": "change made to the parameter",
}
_TWINS = {"_se": "standard error", "_bias": "likely bias"}


def long_name(name: str) -> str:
    for suffix, meaning in _TWINS.items():
        if name.endswith(suffix):
            return f"{meaning} of the {_LONG_NAMES[name.removesuffix(suffix)]}"
    return _LONG_NAMES[name]
