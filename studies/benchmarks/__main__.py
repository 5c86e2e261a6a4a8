"""All benchmarks in one run: `python -m studies.benchmarks [part ...]`, from the project's root."""

import argparse
import platform
import warnings

from numba.core.registry import cpu_target

from . import against_peers, against_smoldyn, at_walls, fields, meshes, scaling, start_up

PARTS = {
    "five-sided": against_peers.five_sided,
    "one-percent": against_peers.survival_to_one_percent,
    "decision": against_peers.decision_model,
    "smoldyn": against_smoldyn.mean_times,
    "mesh": meshes.beside_smoldyn,
    "triangles": meshes.with_triangles,
    "parcels": fields.beside_parcels,
    "field": fields.beside_formulas,
    "walls": at_walls.default_method,
    "rare": at_walls.rare_events,
    "small": at_walls.small_calls,
    "dimension": scaling.with_dimension,
    "coastline": scaling.with_edges,
    "start-up": start_up.commands,
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("parts", nargs="*", metavar="part", help=f"any of {', '.join(PARTS)} (default: all)")
chosen = parser.parse_args().parts or list(PARTS)
if unknown := set(chosen) - set(PARTS):
    parser.error(f"no part is called {unknown.pop()!r}")
warnings.filterwarnings("ignore", "no particle reached")
print(f"{platform.machine()}, {cpu_target.target_context.codegen().magic_tuple()[1]}")
for name in chosen:
    print(f"\n{name}: {PARTS[name].__doc__}", flush=True)
    PARTS[name]()
