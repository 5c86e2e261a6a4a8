"""`hybrid compile`: every kernel, ahead of its first use."""

from __future__ import annotations

import importlib
import pkgutil

import hybrid
from hybrid._native.kernel import Kernel


def all_kernels() -> list[Kernel]:
    for module in pkgutil.walk_packages(hybrid.__path__, "hybrid."):
        if not module.name.startswith(("hybrid.__main__", "hybrid.plot")):
            importlib.import_module(module.name)
    return Kernel.defined


def compile_all() -> None:
    variants = [(kernel, planar) for kernel in all_kernels() for planar in {False, kernel.has_planar_form}]
    for done, (kernel, planar) in enumerate(variants, 1):
        name = kernel.function.__name__.replace("_", " ") + (", in the plane" if planar else "")
        print(f"{done:2} of {len(variants)}  {name}", flush=True)
        kernel.entry(planar)
