"""The problems and the commands on all pages. Each host language tests the code on its own page."""
import ctypes
import os
import re
import shlex
import shutil
import subprocess
import unittest
from pathlib import Path

from hosts import BIN, LIBRARY, ROOT, HostTest

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TIMED_PAGE = "performance.md"  # its commands are the benchmarks
SHOWN_TO_FAIL = ["equation.flux=-p"]
# For a file that a page leaves to the reader.
STAND_IN = """
mesh = { shape = "box", cells = [8] }
define = { k = 1, h = 1 }
equation = { flux = "k * p", initial = "sin(pi * x)" }
time.end = 0.1
output.checkpoint = "run.ckp"
"""


def blocks(page: Path, language: str) -> list[str]:
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), flags=re.S | re.M)


def shell_lines(page: Path) -> list[str]:
    prose = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.S | re.M)
    found = blocks(page, "sh") + re.findall(r"\n\n((?: {4}.*\n)+)", prose)
    return [line.strip() for block in found for line in block.replace("\\\n", " ").splitlines()]


class SnippetsTest(HostTest):
    def setUp(self) -> None:
        super().setUp()
        for folder in "examples", "tests/cases":
            shutil.copytree(ROOT / folder, self.folder / folder)
        for folder in "examples/problems", "examples/fit":
            shutil.copytree(ROOT / folder, self.folder, dirs_exist_ok=True)
        self.library = ctypes.CDLL(str(LIBRARY))
        self.library.paraflux_last_error.restype = ctypes.c_char_p

    def parsed(self, text: str) -> ctypes.c_void_p:
        problem = ctypes.c_void_p()
        self.assert_ok(self.library.paraflux_problem_parse(text.encode(), ctypes.byref(problem)))
        self.addCleanup(self.library.paraflux_problem_destroy, problem)
        return problem

    def assert_ok(self, status: int) -> None:
        self.assertEqual(status, 0, self.library.paraflux_last_error())

    def is_whole(self, text: str) -> bool:
        def has(key: str) -> bool:
            found = ctypes.c_int()
            self.library.paraflux_problem_has(problem, key.encode(), ctypes.byref(found))
            return bool(found.value)

        problem = self.parsed(text)
        files = re.findall(r'\b(?:file|image|data|parameters) = "(.*?)"', text)
        return (has("mesh") and (has("equation") or has("unknown")) and has("time.end")
                and all((self.folder / name).exists() for name in files))

    def test_every_toml_block_is_accepted_and_every_whole_problem_runs(self) -> None:
        for page in PAGES:
            for text in blocks(page, "toml"):
                with self.subTest(page=page.name, text=text[:60]):
                    if self.is_whole(text) and page.name != "problems.md":  # docs_test runs those
                        (self.folder / "page.toml").write_text(text)
                        self.output(BIN / "paraflux", "run", "page.toml")

    def run_command(self, line: str, page: Path) -> None:
        for name in re.findall(r"\w+\.xml", line):  # the page shows it
            (self.folder / name).write_text(blocks(page, "xml")[0])
        for word in shlex.split(line, comments=True):
            if word.endswith(".toml") and "/" not in word and not (self.folder / word).exists():
                (self.folder / word).write_text(STAND_IN)
        environment = {**os.environ, "PATH": f"{BIN}:{os.environ['PATH']}",
                       "OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
                       "OMPI_MCA_rmaps_base_oversubscribe": "1",
                       "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe"}
        done = subprocess.run(line.replace("build/bin/", ""), shell=True, cwd=self.folder,
                              env=environment, capture_output=True, text=True, timeout=300)
        expected = 2 if any(part in line for part in SHOWN_TO_FAIL) else 0
        self.assertEqual(done.returncode, expected, done.stderr)

    def test_every_command_runs(self) -> None:
        lines = {line: page for page in PAGES if page.name != TIMED_PAGE
                 for line in shell_lines(page)}
        commands = [line for line in lines if not re.search(r"\bFILE\b|\[--", line)  # a synopsis
                    and re.match(r"(\w+=\S+ +)*(mpirun .* )?(build/bin/)?paraflux ", line)]
        self.assertGreater(len(commands), 5)
        for line in commands:
            with self.subTest(page=lines[line].name, line=line):
                self.run_command(line, lines[line])
        for line in filter(lambda line: line.startswith("--set "), lines):
            with self.subTest(page=lines[line].name, line=line):
                key, _, value = shlex.split(line, comments=True)[1].partition("=")
                self.assert_ok(self.library.paraflux_problem_set(self.parsed(STAND_IN),
                                                                 key.encode(), value.encode()))


if __name__ == "__main__":
    unittest.main()
