"""Tests of the command as a user runs it, and of what the library exports."""
import csv
import json
import math
import os
import re
import resource
import shutil
import signal
import subprocess
import tempfile
import time
import unittest
from pathlib import Path
from typing import Any

COMMAND = os.environ["PARAFLUX_COMMAND"]
HEADER = Path(__file__).resolve().parents[2] / "include" / "paraflux.h"
PROBLEM = """
mesh = { shape = "box", cells = [8, 8] }
space.degree = 3
equation = { flux = "p", initial = "sin(pi * x) * sin(pi * y)" }
time.end = 0.1
[report]
centre = { at = [0.5, 0.5] }
mass = { integral = "u" }
edge = { min = "dot(p, normal)", over = "xmax" }
"""
LONG_RUN = ["--set", "time.step=5e-5", "--set", "time.stages=1", "--set", "output.every=0.005",
            "--set", "output.history=history.csv", "--set", "output.checkpoint=state"]


class CommandTest(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(tempfile.mkdtemp())
        self.addCleanup(shutil.rmtree, self.folder)
        (self.folder / "heat.toml").write_text(PROBLEM)

    def call(self, *words: str, ranks: int = 0, **more: Any) -> subprocess.CompletedProcess[str]:
        launcher = ["mpirun", "--allow-run-as-root", "--oversubscribe", "-n", str(ranks)]
        return subprocess.run([*(launcher if ranks else []), COMMAND, *words], cwd=self.folder,
                              capture_output=True, text=True, timeout=120, **more)

    def solve(self, *words: str, status: int = 0, **more: Any) -> Any:
        done = self.call("run", "heat.toml", "--json", *words, **more)
        self.assertEqual(done.returncode, status, done.stderr)
        return json.loads(done.stdout)

    def history(self) -> list[list[float]]:
        with open(self.folder / "history.csv") as file:
            return [[float(cell) for cell in row] for row in list(csv.reader(file))[1:]]

    def test_json_has_the_solution_and_its_figures(self) -> None:
        result = self.solve()
        self.assertEqual((result["status"], result["t"], result["dofs"]), ("ok", 0.1, 625))
        self.assertAlmostEqual(result["report"]["centre"], math.exp(-0.2 * math.pi**2), 4)
        self.assertIsInstance(result["stats"]["steps"], int)
        self.assertLessEqual(result["stats"]["seconds"], sum(result["phases"].values()) + 1e-9)
        self.assertAlmostEqual(result["eigenvalues"]["min"], 1)
        lost = 4 / math.pi**2 * (1 - math.exp(-0.2 * math.pi**2))
        self.assertAlmostEqual(result["flow"]["default"]["total"], -lost, 4)

    def test_json_is_valid_for_any_name_and_number(self) -> None:
        result = self.solve("--set", r'report."a \"b\" \\ é".max=log(u - 2)')
        self.assertIsNone(result["report"]['a "b" \\ é'])

    def test_bad_input_exits_with_2_and_a_message(self) -> None:
        for words, message in [(["--set", "time.ned=1"], "time.end"), (["--set", "x"], "KEY=VALUE"),
                               (["--set", "equation.flux=-p"], "not elliptic"),
                               (["--resume"], "output.checkpoint"), (["--fast"], "--fast")]:
            result = self.solve(*words, status=2)
            self.assertEqual(result["status"], "bad_input")
            self.assertIn(message, result["message"])
        for line in "", "walk", "run", "check absent.toml":
            self.assertEqual(self.call(*line.split()).returncode, 2)

    def test_help_version_keys_and_check_print_to_standard_output(self) -> None:
        self.assertIn("--resume", self.call("run", "--help").stdout)
        self.assertRegex(self.call("--version").stdout, r"^paraflux \d+\.\d+\.\d+\n$")
        self.assertIn("| `time.rtol` |", self.call("keys", "--markdown").stdout)
        (self.folder / "history.csv").write_text("kept")
        description = self.call("check", "heat.toml", *LONG_RUN).stdout
        for fact in "128 cells", "8 facets", "625 nodes", "Radau IIA", "Theorem 2.1", "elliptic":
            self.assertIn(fact, description)
        self.assertEqual((self.folder / "history.csv").read_text(), "kept")
        quiet = self.call("run", "-q", "--set", "time.end=0.01", "heat.toml")
        self.assertEqual((quiet.returncode, quiet.stdout, quiet.stderr), (0, "", ""))

    def test_a_file_size_limit_is_an_error_and_not_a_kill(self) -> None:
        result = self.solve("--set", "output.nodes=nodes.csv", status=1, preexec_fn=lambda:
                            resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)))
        self.assertEqual(result["status"], "output_failed")
        self.assertFalse((self.folder / "nodes.csv").exists())

    def assert_history_is(self, expected: list[list[float]]) -> None:
        found = self.history()
        self.assertEqual([row[0] for row in found], [row[0] for row in expected])
        for row, other in zip(found, expected):
            self.assertLess(math.dist(row, other), 1e-6)

    def test_a_signalled_run_resumes_to_the_unbroken_result(self) -> None:
        for number in signal.SIGINT, signal.SIGTERM, signal.SIGKILL:
            (self.folder / "state").unlink(missing_ok=True)
            # The signal must find the run under way, so this one has no end in reach.
            endless = [COMMAND, "run", "heat.toml", *LONG_RUN, "--set", "time.end=100", "--resume"]
            with subprocess.Popen(endless, cwd=self.folder, stderr=subprocess.PIPE) as process:
                while process.poll() is None and not (self.folder / "state").exists():
                    time.sleep(0.001)
                time.sleep(0.01)
                process.send_signal(number)
                messages = process.communicate(timeout=60)[1].decode()
            self.assertIn("no checkpoint yet", messages)
            if number != signal.SIGKILL:
                self.assertEqual(process.returncode, 1)
                self.assertIn("cancelled at t =", messages)
            history = self.folder / "history.csv"
            rows = history.read_text().count("\n") if history.exists() else 0
            end = f"time.end={round(0.005 * (rows + 3), 3)}"
            self.solve(*LONG_RUN, "--set", end, "--resume")
            resumed = self.history()
            self.solve(*LONG_RUN, "--set", end)
            self.assert_history_is(resumed)

    @unittest.skipUnless(shutil.which("mpirun"), "mpirun is not installed")
    def test_a_run_resumes_on_other_ranks_with_a_later_end(self) -> None:
        keys = [*LONG_RUN, "--set", "time.step=0.005", "--set", "time.rtol=1e-9"]
        self.solve(*keys)
        expected = self.history()
        self.assertEqual(self.solve(*keys, "--set", "time.end=0.05", ranks=3)["stats"]["ranks"], 3)
        self.solve(*keys, "--resume", ranks=2)
        self.assert_history_is(expected)
        refusal = self.solve("--set", "output.nodes=state/nodes.csv", status=2, ranks=2)
        self.assertIn("output.nodes", refusal["message"])

    def test_the_library_exports_the_header_and_nothing_else(self) -> None:
        table = subprocess.check_output(
            ["nm", "-D", "--defined-only", os.environ["PARAFLUX_LIBRARY"]], text=True)
        exported = {line.split()[-1] for line in table.splitlines() if " A " not in line}
        declared = re.findall(r"^\w[\w *]*[ *](paraflux_\w+)\(", HEADER.read_text(), re.M)
        self.assertEqual({name.partition("@@PARAFLUX_")[0] for name in exported}, set(declared))
        self.assertTrue(all("@@PARAFLUX_" in name for name in exported))


if __name__ == "__main__":
    unittest.main()
