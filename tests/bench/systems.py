"""Systems of unknowns: against the peer, against one unknown, and on a larger mesh."""
import sys
from statistics import median
from typing import Iterator, Sequence

import numpy as np
from harness import HERE, ROUNDS, WORK, Result, accuracy, json_of, problem_file, run, table

NAMES = ("react2d", "spinodal2d")
COPIES = """
mesh = { shape = "box", cells = [128, 128] }
time = { end = 0.05, rtol = 1e-5 }
"""
COPY = """
[unknown.NAME]
flux = "(1 + NAME^2) * grad(NAME)"
initial = "sin(pi * x) * sin(pi * y)"
"""


def run_peer(name: str, *options: str) -> tuple[Result, np.ndarray]:
    nodes = WORK / "peer.npy"
    result = json_of([sys.executable, HERE / "dolfinx_systems_peer.py", name, nodes, *options])
    return result, np.load(nodes)


def run_ours(name: str) -> tuple[Result, np.ndarray]:
    result = run(problem_file(name), {"output.nodes": "nodes.csv"})
    rows = np.loadtxt(WORK / "nodes.csv", delimiter=",", skiprows=1)
    return result, rows[np.lexsort(rows[:, 1::-1].round(9).T), 2:]


def reference(name: str) -> np.ndarray:
    """The peer's time-converged run, kept between calls."""
    saved = WORK / f"{name}_reference.npy"
    if not saved.exists():
        np.save(saved, run_peer(name, "--tight")[1])
    return np.asarray(np.load(saved))


def race() -> Iterator[Sequence[object]]:
    for name in NAMES:
        exact = reference(name)
        rounds = [(run_ours(name), run_peer(name)) for _ in range(ROUNDS)]
        errors = [float(max(np.linalg.norm(nodes - exact, axis=0) / np.linalg.norm(exact, axis=0)))
                  for _, nodes in rounds[0]]
        us, them = (float(median(pair[i][0]["seconds"] for pair in rounds)) for i in range(2))
        yield name, exact.size, accuracy(name), *errors, us, them, them / us


def growth() -> Iterator[Sequence[object]]:
    one, two = WORK / "one.toml", WORK / "two.toml"
    one.write_text(COPIES + COPY.replace("NAME", "a"))
    two.write_text(one.read_text() + COPY.replace("NAME", "b"))
    pairs: dict[str, list[tuple]] = {"Two uncoupled copies": [(one, {}), (two, {})]}
    for name in NAMES:
        pairs[f"{name}, 10 times the rows"] = [
            (problem_file(name), {"mesh.cells": [n, n]}) for n in (56, 178)]
    for title, runs in pairs.items():
        rounds = [[run(*given)["seconds"] for given in runs] for _ in range(ROUNDS)]
        small, large = (float(median(seconds)) for seconds in zip(*rounds))
        yield title, small, large, large / small


def systems() -> None:
    WORK.mkdir(parents=True, exist_ok=True)
    table(f"Systems against the peer, medians of {ROUNDS}",
          ["Problem", "Rows", "Accuracy", "Error", "Peer's error", "Seconds", "Peer", "Speed-up"],
          race())
    table("The cost of more unknowns", ["Change", "Before", "After", "Ratio"], growth())
