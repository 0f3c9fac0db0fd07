"""Runs paraflux and the peer on the benchmark problems, and prints tables."""
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any, Iterable, Sequence

import numpy as np

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
BUILD = Path(os.environ.get("PARAFLUX_BUILD", ROOT / "build"))
WORK = BUILD / "bench"
ROUGH = ("stefan2d", "swirl2d", "soil2d", "laser3d", "phase2d", "plate3d")
SMOOTH = ("surface2d", "tv2d", "heat3d", "plap1d")
ROUNDS = int(os.environ.get("PARAFLUX_ROUNDS", 5))
Result = dict[str, Any]


def json_of(command: Sequence[object]) -> Result:
    """The JSON that a command prints last, with its peak memory in bytes under "peak"."""
    WORK.mkdir(parents=True, exist_ok=True)
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with open(WORK / "stderr.txt", "w+") as errors:
        process = subprocess.Popen([str(word) for word in command], stdout=subprocess.PIPE,
                                   stderr=errors, text=True, env=one_thread, cwd=WORK)
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        if status != 0:
            errors.seek(0)
            sys.exit(f"{command} failed:\n{errors.read()[-2000:]}")
    result: Result = json.loads(output[output.index("{"):])
    return result | {"peak": usage.ru_maxrss * 1024}


def problem_file(name: str) -> Path:
    return HERE / "problems" / f"{name}.toml"


def stated(name: str, pattern: str) -> float:
    found = re.search(pattern + r" (\S+)", problem_file(name).read_text())
    assert found is not None
    return float(found[1])


def accuracy(name: str) -> float:
    return stated(name, "# accuracy")


def run(file: Path, keys: dict[str, object], ranks: int = 1) -> Result:
    """The command's JSON, with its statistics at the top level."""
    launcher: list[object] = ["mpirun", "-n", ranks] if ranks > 1 else []
    if ranks > 1 and os.geteuid() == 0:
        launcher.append("--allow-run-as-root")
    settings = [f"--set={key}={value}" for key, value in keys.items()]
    result = json_of([*launcher, BUILD / "bin/paraflux", "run", file, "--json", *settings])
    return {**result, **result["stats"]}


def on_grid(nodes: Path) -> np.ndarray:
    """The solution of output.nodes in the peer's order: the last coordinate runs fastest."""
    rows = np.loadtxt(nodes, delimiter=",", skiprows=1)
    return np.asarray(rows[np.lexsort(rows[:, -2::-1].round(9).T), -1])


def reference(name: str) -> Path:
    """A time-converged run, kept between calls. It is the peer's, or has its centre."""
    WORK.mkdir(parents=True, exist_ok=True)
    saved = WORK / f"{name}_reference.npy"
    if name in ROUGH and not saved.exists():
        np.save(saved, np.loadtxt(HERE / "problems" / f"{name}.reference.csv.gz"))
    if not saved.exists():
        keys = {"time.rtol": accuracy(name) / 300, "output.nodes": "nodes.csv"}
        result = run(problem_file(name), keys)
        if abs(result["report"]["centre"] - stated(name, "# expect centre")) > accuracy(name) / 20:
            sys.exit(f"{name}: the reference run disagrees with the peer's")
        np.save(saved, on_grid(WORK / "nodes.csv"))
    return saved


def run_checked(name: str, keys: dict[str, object]) -> Result:
    """A run of a benchmark problem, with its relative nodal error."""
    exact = np.load(reference(name))
    result = run(problem_file(name), {"output.nodes": "nodes.csv", **keys})
    error = np.linalg.norm(on_grid(WORK / "nodes.csv") - exact) / np.linalg.norm(exact)
    return result | {"error": float(error)}


def run_peer(name: str, method: str = "ts", looseness: float = 1) -> Result:
    if name in ROUGH:
        return json_of([sys.executable, HERE / "dolfinx_rough_peer.py", name])
    return json_of([sys.executable, HERE / "peer_driver.py", name, method, looseness,
                    reference(name)])


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints Markdown, each row as soon as it is known."""
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
