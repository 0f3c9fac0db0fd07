"""How time, memory and Krylov counts grow with the mesh, the step and the ranks."""
import sys
from statistics import median
from typing import Iterator, Sequence

from harness import HERE, ROOT, ROUNDS, accuracy, json_of, problem_file, run, table


def size() -> None:
    def rows() -> Iterator[Sequence[object]]:
        for name, cells in ("surface2d", 500), ("heat3d", 50):
            r = run(problem_file(name), {"mesh.cells": cells, "time.rtol": accuracy(name)})
            yield name, r["dofs"], r["steps"], r["seconds"], r["peak"] / r["dofs"] / 1000

    table("A million unknowns",
          ["Problem", "Unknowns", "Steps", "Seconds", "kB an unknown"], rows())


def ranks() -> None:
    """Ten times the unknowns of surface2d, on one rank and on two."""
    setups = (128, 1), (405, 1), (405, 2)
    rtol = accuracy("surface2d")
    rounds = [[run(problem_file("surface2d"), {"mesh.cells": cells, "time.rtol": rtol}, count)
               for cells, count in setups] for _ in range(3)]
    seconds = [median(results[i]["seconds"] for results in rounds) for i in range(len(setups))]
    table("surface2d on a larger mesh and on two ranks, medians of 3",
          ["Unknowns", "Ranks", "Steps", "Cycles", "Seconds", "Over the first", "kB an unknown"],
          [(r["dofs"], count, r["steps"], r["linear_iterations"], taken, taken / seconds[0],
            r["peak"] / r["dofs"] / 1000 if count == 1 else "")
           for r, (_, count), taken in zip(rounds[0], setups, seconds)])
    print(f"\nTwo ranks are {seconds[1] / seconds[2]:.2f} times as fast as one.")


def threads() -> None:
    file = problem_file("heat3d")
    rounds = [[run(file, {"solver.threads": count}) for count in (1, 2)] for _ in range(ROUNDS)]
    one, two = (median(result["seconds"] for result in results) for results in zip(*rounds))
    table(f"heat3d on threads, medians of {ROUNDS}", ["One", "Two", "Speed-up", "Same answer"],
          [(one, two, one / two, rounds[0][0]["report"] == rounds[0][1]["report"])])


def fronts() -> None:
    """A front costs more for each node on a finer mesh, since it crosses more of them."""
    def rows() -> Iterator[Sequence[object]]:
        for name, cells in ("stefan2d", (256, 256)), ("soil2d", (240, 160)):
            ours = [run(problem_file(name), {"mesh.cells": [n // factor for n in cells]})["seconds"]
                    for factor in (2, 1)]
            theirs = [json_of([sys.executable, HERE / "dolfinx_rough_peer.py", name, "--coarsen",
                               factor])["seconds"] for factor in (2, 1)]
            yield name, *ours, ours[1] / ours[0], *theirs, theirs[1] / theirs[0]

    table("Seconds on a quarter of the nodes, and on all",
          ["Problem", "Quarter", "All", "Ratio", "Peer, quarter", "Peer, all", "Ratio"], rows())


def krylov() -> None:
    """One step on an unstructured mesh of two materials, whose conductivities differ 1,000-fold."""
    steps = 1e-4, 1e-2, 1.0, 1e4

    def rows() -> Iterator[Sequence[object]]:
        for refine in range(1, 5):
            results = [run(ROOT / "tests/bench/jump.toml",
                           {"mesh.refine": refine, "time.step": step, "time.end": step})
                       for step in steps]
            yield results[0]["dofs"], *(r["linear_iterations"] for r in results)

    table("Cycles to solve one step to 1e-9",
          ["Unknowns", *(f"tau = {step:g}" for step in steps)], rows())
