"""Runs the command in a scratch folder, and reads and compares what it writes."""
import base64
import contextlib
import csv
import json
import os
import resource
import shutil
import struct
import subprocess
import tempfile
import unittest
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Sequence
from xml.etree import ElementTree

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples/problems"
COMMAND = os.path.abspath(os.environ.get("PARAFLUX_COMMAND", ROOT / "build/bin/paraflux"))
HANG = 120  # seconds; far beyond any of these runs on a busy machine

# The ranks may outnumber the cores, and all are on this machine, so no network is probed.
MPIRUN = ["mpirun", "--oversubscribe", "--bind-to", "none", "--mca", "mpi_yield_when_idle", "1",
          "--mca", "pml", "ob1", "--mca", "btl", "self,vader",
          "--mca", "odls_base_sigkill_timeout", "0",
          *(["--allow-run-as-root"] if os.geteuid() == 0 else [])]
needs_mpi = unittest.skipUnless(shutil.which("mpirun"), "mpirun is not installed")

NOT_AT_NODES = ("TimeValue", "points", "connectivity", "offsets", "types", "region")

ALL_OUTPUT = """
[output]
nodes = "out/nodes.csv"
history = "out/history.csv"
series = "out/series.pvd"
"""


def sets(*settings: str) -> list[str]:
    return [f"--set={setting}" for setting in settings]


def read_csv(path: Path) -> tuple[list[str], list[list[float]]]:
    with open(path, encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    return header, [[float(cell) for cell in row] for row in rows]


def read_vtu(path: Path) -> dict[str, list[float]]:
    """Its arrays by name. Each must fit into one compressed block."""
    codes = {"Float64": "d", "Int64": "q", "Int32": "i", "UInt8": "B"}
    header_length = 44  # four 64-bit integers in base 64
    arrays = {}
    for array in ElementTree.parse(path).iter("DataArray"):
        block = base64.b64decode((array.text or "").strip()[header_length:])
        data = zlib.decompress(block) if block else b""  # a rank may have no cells
        arrays[array.attrib["Name"]] = [
            value for value, in struct.iter_unpack(codes[array.attrib["type"]], data)]
    return arrays


def read_frame(path: Path) -> dict[str, list[float]]:
    """The arrays of a .vtu or .pvtu file, cell by cell in an order that no partition changes."""
    names = [piece.attrib["Source"] for piece in ElementTree.parse(path).iter("Piece")
             if "Source" in piece.attrib]
    cells = []
    for piece in [read_vtu(path.parent / name) for name in names or [path.name]]:
        fields = [name for name in piece if name not in NOT_AT_NODES]
        ends = [int(end) for end in piece["offsets"]]
        for region, start, end in zip(piece["region"], [0, *ends], ends):
            nodes = [int(node) for node in piece["connectivity"][start:end]]
            cells.append((sorted(([round(x, 10) for x in piece["points"][3 * n:3 * n + 3]],
                                  [piece[name][n] for name in fields]) for n in nodes), region))
    cells.sort(key=lambda cell: [point for point, _ in cell[0]])
    nodal = [node for cell, _ in cells for node in cell]
    return {"points": [x for point, _ in nodal for x in point],
            "region": [region for _, region in cells],
            **{name: [values[i] for _, values in nodal] for i, name in enumerate(fields)}}


def read_series(path: Path) -> list[tuple[float, dict[str, list[float]]]]:
    return [(float(entry.attrib["timestep"]), read_frame(path.parent / entry.attrib["file"]))
            for entry in ElementTree.parse(path).iter("DataSet")]


@dataclass
class Run:
    """All that a problem with ALL_OUTPUT gives."""
    summary: Any
    nodes: list[list[float]]
    history: list[list[float]]
    series: list[tuple[float, dict[str, list[float]]]]


class CommandCase(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(tempfile.mkdtemp())
        self.addCleanup(shutil.rmtree, self.folder)

    def write(self, name: str, content: str | bytes) -> Path:
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def start(self, *words: str, ranks: int = 1,
              limit: tuple[int, int] | None = None) -> subprocess.Popen[str]:
        """`limit` is a resource and its bound."""
        def restrict() -> None:
            if limit:
                resource.setrlimit(limit[0], (limit[1], limit[1]))

        launcher = [*MPIRUN, "-n", str(ranks)] if ranks > 1 else []
        return subprocess.Popen([*launcher, COMMAND, *words], cwd=self.folder, encoding="utf-8",
                                stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                                stderr=subprocess.PIPE, preexec_fn=restrict)

    def finish(self, process: subprocess.Popen[str]) -> subprocess.CompletedProcess[str]:
        try:
            out, err = process.communicate(timeout=HANG)
        except subprocess.TimeoutExpired:
            process.terminate()  # unlike SIGKILL, this lets mpirun end its ranks
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(10)
            process.kill()
            process.communicate()
            self.fail(f"it hangs: {process.args!r}")
        return subprocess.CompletedProcess(process.args, process.returncode, out, err)

    def call(self, *words: str, status: int = 0, **how: Any) -> subprocess.CompletedProcess[str]:
        done = self.finish(self.start(*words, **how))
        self.assertEqual(done.returncode, status, done.stderr[-2000:])
        return done

    def solve(self, *words: str, file: str = "problem.toml", **how: Any) -> Any:
        return json.loads(self.call("run", file, "--json", *words, **how).stdout)

    def record(self, *words: str, **how: Any) -> Run:
        summary, out = self.solve(*words, **how), self.folder / "out"
        return Run(summary, read_csv(out / "nodes.csv")[1], read_csv(out / "history.csv")[1],
                   read_series(out / "series.pvd"))

    def clear_output(self) -> None:
        shutil.rmtree(self.folder / "out", ignore_errors=True)

    def assert_close(self, what: str, found: Sequence[float], expected: Sequence[float],
                     tolerance: float) -> None:
        """Relative to the largest expected value."""
        self.assertEqual(len(found), len(expected), what)
        bound = tolerance * max(abs(value) for value in expected)
        for index, (a, b) in enumerate(zip(found, expected)):
            if not abs(a - b) <= bound:
                self.fail(f"{what}[{index}] is {a}, not {b} +- {bound:.2g}")

    def assert_same_rows(self, what: str, found: list[list[float]], expected: list[list[float]],
                         tolerance: float) -> None:
        self.assertEqual([len(row) for row in found], [len(row) for row in expected], what)
        for index, (a, b) in enumerate(zip(zip(*found), zip(*expected))):
            self.assert_close(f"{what}, column {index}", a, b, tolerance)

    def assert_same_summary(self, found: Any, expected: Any, tolerance: float) -> None:
        for key in "status", "finished", "dofs":
            self.assertEqual(found[key], expected[key])
        for member in "report", "flow":
            self.assertEqual(list(found[member]), list(expected[member]))
        for name, value in expected["report"].items():
            self.assert_close(name, [found["report"][name]], [value], tolerance)

        def amounts(summary: Any) -> list[float]:
            return [*summary["balance"].values(), *(f["total"] for f in summary["flow"].values())]

        def rates(summary: Any) -> list[float]:
            return [flow["rate"] for flow in summary["flow"].values()]

        self.assert_close("balance and flows", amounts(found), amounts(expected), tolerance)
        self.assert_close("rates", rates(found), rates(expected), 10 * tolerance)

    def assert_same_run(self, found: Run, expected: Run, tolerance: float) -> None:
        self.assert_same_summary(found.summary, expected.summary, tolerance)
        self.assert_same_rows("nodes", found.nodes, expected.nodes, tolerance)
        self.assert_same_rows("history", found.history, expected.history, tolerance)
        self.assert_close("times of the series", [t for t, _ in found.series],
                          [t for t, _ in expected.series], tolerance)
        for (t, arrays), (_, others) in zip(found.series, expected.series):
            for name, values in others.items():
                self.assert_close(f"{name} at t = {t}", arrays[name], values,
                                  0 if name == "region" else tolerance)
