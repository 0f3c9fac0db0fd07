#!/usr/bin/env python3
"""Prints the tables of docs/method.md: all, or those named on the command line."""
import sys
from typing import Any

from experiments import (FAMILIES, JORDAN, NORMS, Keys, decay_rate, energies, largest_rise, study)


def row(*cells: Any) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def head(*cells: Any) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def orders_of(problem: str, keys: Keys, kind: str = "time") -> list[str]:
    done = study(problem, keys, kind)
    return [f"{done['orders'][norm]:.2f} ({done['predicted'][norm]})" for norm in NORMS]


def orders() -> None:
    head("Flux", "s", *NORMS)
    for family in FAMILIES:
        for stages in range(1, 5):
            row(family, stages, *orders_of(family, {"time.stages": stages}))


def meshes() -> None:
    head("Flux", "Cells across the radius", "Nodes", *NORMS)
    for family in FAMILIES:
        for cells in [4, 32]:
            keys = {"mesh.cells": cells, "time.stages": 2, "time.step": 0.125, "verify.levels": 2}
            level = study(family, keys)["levels"][0]
            row(family, cells, level["dofs"], *(f"{level[norm]:.3e}" for norm in NORMS))


def methods() -> None:
    head("Method", *NORMS)
    for method, stages in [("lobatto3c", 2), ("lobatto3c", 3), ("lobatto3c", 4), ("sdirk", 3),
                           ("sdirk", 5)]:
        keys: Keys = {"time.method": method, "time.stages": stages, "verify.levels": 6}
        row(f"{method}, {stages} stages", *orders_of("minimal_surface", keys))
    keys = {"time.method": "tableau", "time.a": JORDAN, "verify.levels": 6}
    row("tableau", *orders_of("minimal_surface", keys))


def energy() -> None:
    steps = [1e-3, 1e-2, 0.1, 1, 10, 1000]
    head("Stages", *(f"step {step:g}" for step in steps))
    for stages in range(1, 5):
        rises = [largest_rise(energies(stages, step, 12)) for step in steps]
        row(stages, *(f"{rise:+.1e}" if rise > 1e-12 else "none" for rise in rises))


def cubes() -> None:
    head("Dimension", "Degree", "Cells along an edge", "Rate / (d pi^2)")
    for case in [(4, 1, 4), (4, 1, 8), (4, 2, 2), (4, 2, 4), (5, 1, 4), (5, 2, 2), (5, 2, 3),
                 (6, 1, 3), (6, 2, 2)]:
        row(*case, f"{decay_rate(*case):.4f}")


if __name__ == "__main__":
    tables = {table.__name__: table for table in [orders, meshes, methods, energy, cubes]}
    if not set(sys.argv[1:]) <= set(tables):
        sys.exit(f"usage: tables.py [{' | '.join(tables)}]...")
    for name in sys.argv[1:] or tables:
        tables[name]()
