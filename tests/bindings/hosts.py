"""What the tests of the hosts share: running programs, closed forms, and snippets of the docs."""
import json
import math
import os
import re
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from typing import NoReturn

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
BUILD = Path(os.environ.get("PARAFLUX_BUILD", ROOT / "build"))
BIN = BUILD / "bin"
LIBRARY = BUILD / "lib/libparaflux.so"
LINK = [f"-L{LIBRARY.parent}", f"-Wl,-rpath,{LIBRARY.parent}", "-lparaflux"]
SURFACE = HERE / "surface.toml"


def skip_without(tool: str) -> NoReturn:
    """CI needs every tool; elsewhere ctest reports the test as skipped."""
    print(f"{tool} was not found")
    sys.exit(1 if os.environ.get("CI") == "true" else 77)


def mpirun(ranks: int) -> list[str]:
    as_root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
    return [os.environ.get("MPIEXEC", "mpirun"), "--oversubscribe", *as_root, "-n", str(ranks)]


def numbers(text: str) -> list[float]:
    return [float(word) for word in re.findall(r"-?\d+\.?\d*(?:[eE][-+]?\d+)?", text)]


def snippets(page: str, language: str) -> list[tuple[str, str]]:
    """Each block of code, with the output that the page shows in a `text` block right after it."""
    pattern = rf"^```{language}\n(.*?)^```\n(?:\n```text\n(.*?)^```)?"
    found = re.findall(pattern, (ROOT / "docs" / page).read_text(), flags=re.S | re.M)
    assert found, f"{page} has no code in {language}"
    return found


def tank_temperature(t: float) -> float:
    """Of the coupled examples. A mode is cos(k (1 - x)) in the wall and -sin(k) / k in the tank."""
    total = 0.5
    for n in range(20):
        low, high = n * math.pi + 1e-9, (n + 1) * math.pi
        for _ in range(60):
            k = (low + high) / 2
            below = (k * math.sin(k) - math.cos(k) - math.sin(k) / k) * (-1)**n < 0
            low, high = (k, high) if below else (low, k)
        tank, wall = (math.sin(k) / k)**2, 0.5 + math.sin(2 * k) / (4 * k)
        total += tank / (tank + wall) * math.exp(-k * k * t)
    return total


class HostTest(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def output(self, *words: object) -> str:
        done = subprocess.run([str(word) for word in words], cwd=self.folder, text=True,
                              capture_output=True, timeout=300)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        return done.stdout

    def assert_near(self, values: list[float], expected: list[float], delta: float) -> None:
        self.assertEqual(len(values), len(expected), values)
        for value, wanted in zip(values, expected):
            self.assertAlmostEqual(value, wanted, delta=delta)

    def assert_shortest(self, output: str) -> None:
        self.assert_near(numbers(output), [math.exp(-math.pi**2 / 10)], 2e-6)

    def assert_coupled(self, output: str) -> None:
        rows = [(t, tank_temperature(t), 1 - tank_temperature(t)) for t in (0.25, 0.5, 0.75, 1)]
        # The tank lags by one interval of 0.005.
        self.assert_near(numbers(output), [cell for row in rows for cell in row], 6e-4)

    def assert_digits_of_the_command(self, output: str) -> None:
        result = json.loads(self.output(BIN / "paraflux", "run", SURFACE, "--json"))
        self.assertEqual(float(output), result["report"]["area"])

    def assert_as_shown(self, output: str, shown: str) -> None:
        self.assertEqual(output.split(), shown.split())
