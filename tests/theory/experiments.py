"""Runs the command on the problems of examples/problems/verify, for the tests and the tables."""
import csv
import json
import math
import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
COMMAND = os.path.abspath(os.environ.get("PARAFLUX_COMMAND", ROOT / "build" / "bin" / "paraflux"))
FAMILIES = ["minimal_surface", "total_variation", "gradient_flow", "quasilinear"]
NORMS = ["w1inf", "max_regularity", "l2", "energy"]
# Lower triangular with a double eigenvalue, so not diagonalisable: Alexander's L-stable method.
GAMMA = 1 - math.sqrt(0.5)
JORDAN = [[GAMMA, 0], [1 - GAMMA, GAMMA]]

Keys = dict[str, Any]


def call(verb: str, problem: str, keys: Keys, *words: str, ranks: int = 0,
         folder: str | None = None) -> subprocess.CompletedProcess[str]:
    launcher = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "-n"]
    line = [*([*launcher, str(ranks)] if ranks else []), COMMAND, verb,
            str(ROOT / "examples" / "problems" / "verify" / f"{problem}.toml"), *words]
    for key, value in keys.items():
        line += ["--set", f"{key}={value}"]
    return subprocess.run(line, cwd=folder, capture_output=True, text=True, timeout=600)


def result(verb: str, problem: str, keys: Keys, *words: str, ranks: int = 0) -> Any:
    done = call(verb, problem, keys, "--json", *words, ranks=ranks)
    if done.returncode != 0:
        raise RuntimeError(done.stderr)
    return json.loads(done.stdout)


def study(problem: str, keys: Keys, kind: str = "time", ranks: int = 0) -> Any:
    return result("verify", problem, keys, "--study", kind, ranks=ranks)


def energies(stages: int, step: float, steps: int) -> list[float]:
    """The energy at the start and after each step."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "history.csv"
        result("run", "energy", {"time.stages": stages, "time.step": step, "time.rtol": 1e-10,
                                 "time.end": step * steps, "output.history": path})
        with open(path) as file:
            return [float(row["energy"]) for row in csv.DictReader(file)]


def largest_rise(values: list[float]) -> float:
    return max(after - before for before, after in zip(values, values[1:]))


def decay_rate(dimension: int, degree: int, cells: int) -> float:
    """Of the first mode of the cube, over d pi^2, after the faster modes have gone."""
    mode = " * ".join(f"sin(pi * x{i + 1})" for i in range(dimension))
    step = 1 / (dimension * math.pi**2)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "history.csv"
        result("run", "cube", {"mesh.cells": [cells] * dimension, "space.degree": degree,
                               "equation.initial": mode, "time.step": step, "time.stages": 3,
                               "time.end": 2 * step, "output.history": path})
        with open(path) as file:
            squares = [float(row["square"]) for row in csv.DictReader(file)]
    return math.log(squares[-2] / squares[-1]) / 2
