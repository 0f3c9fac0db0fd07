#!/usr/bin/env python3
"""Prints the tables of docs/adaptation.md. usage, from the project's root: compare.py [NAME]..."""
import json
import resource
import subprocess
import sys
from pathlib import Path

PROBLEMS = Path(__file__).parent / "problems"
REPORTS = ['report.error2={integral="(u - exact)^2"}', 'report.norm2={integral="exact^2"}']
# For each problem: tolerances, and uniform meshes that err about as much as the adapted runs do.
RACES = {
    "wave2d": [(1e-2, "mesh.cells=[76,76]"), (1e-3, "mesh.cells=[140,140] time.rtol=3e-5")],
    "shock": [(1e-2, "mesh.cells=[80,80]")],
    "kernel3d": [(1e-2, "mesh.cells=[20,20,20]"), (1e-3, "mesh.cells=[38,38,38]")],
    "slit": [(1e-3, "mesh.cells=[192,96]")],
}
ESTIMATES = {"mode": 0, "kernel3d": 1, "wave": 3, "step": 1, "layers": 0, "disk": 0, "porous": 0,
             "kellogg": 1, "slit": 1}


def run(name: str, *keys: str) -> dict[str, float]:
    command = ["build/bin/paraflux", "run", str(PROBLEMS / f"{name}.toml"), "--json"]
    for key in [*REPORTS, *keys]:
        command += ["--set", key]
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    return {"seconds": resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before,
            "error": (result["report"]["error2"] / result["report"]["norm2"]) ** 0.5,
            "estimate": result["error"]["space"], "nodes": result["stats"]["mean_dofs"]}


def print_estimates() -> None:
    for name, refine in ESTIMATES.items():
        runs = [run(name, f"space.degree={p}", f"mesh.refine={refine}") for p in (1, 2, 3)]
        cells = [f"{r['estimate'] / r['error']:.2f} ({r['error']:.0e})" for r in runs]
        print(f"| `{name}` | {' | '.join(cells)} |", flush=True)


def print_race(name: str) -> None:
    for rtol, mesh in RACES[name]:
        runs = [run(name, f"space.rtol={rtol}"),
                run(name, f"time.rtol={rtol / 3}", *mesh.split())]
        cells = [f"{r['error']:.1e} | {r['nodes']:,.0f} | {r['seconds']:.2f}" for r in runs]
        print(f"| `{name}` | {rtol:.0e} | {' | '.join(cells)} |", flush=True)


for part in sys.argv[1:] or ["estimates", *RACES]:
    if part == "estimates":
        print_estimates()
    else:
        print_race(part)
