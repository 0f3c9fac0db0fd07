"""A run that is killed, interrupted or out of disk goes on to the result of an unbroken one."""
import json
import math
import random
import resource
import shutil
import signal
import subprocess
import time
import unittest

from harness import (ALL_OUTPUT, HANG, ROOT, CommandCase, Run, needs_mpi, read_csv, read_series,
                     sets)

TOLERANCE = 1e-6
ROWS = 41
PROBLEM = """
mesh = { shape = "box", cells = [6, 6] }
equation = { storage = "u + u^3", flux = "(1 + u^2) * p", source = "x", initial = 0 }
boundary.xmin.dirichlet = "sin(5 * t)^2"
boundary.default.inflow = "-u * y"
time = { end = 1, rtol = 1e-8, max_step = 0.02 }
report.heat = { integral = "u" }
report.probe = { at = [0.3, 0.6] }
""" + ALL_OUTPUT + """
checkpoint = "out/state"
every = 0.025
"""


class ResumeTest(CommandCase):
    def setUp(self) -> None:
        super().setUp()
        self.write("problem.toml", PROBLEM)
        self.unbroken = self.record()
        self.assertEqual(len(self.unbroken.history), ROWS)
        self.clear_output()

    def assert_resumes(self, ranks: int = 1) -> Run:
        resumed = self.record("--resume", ranks=ranks)
        self.assert_close("t", [row[0] for row in resumed.history],
                          [row[0] for row in self.unbroken.history], 1e-14)
        self.assert_same_run(resumed, self.unbroken, TOLERANCE)
        self.assertEqual(len(list(self.folder.glob("out/series_??????.*vtu"))), ROWS)
        return resumed

    def start_and_reach(self, frame: int, *words: str, ranks: int = 1) -> subprocess.Popen[str]:
        process = self.start("run", "problem.toml", "--json", *words, ranks=ranks)
        path = self.folder / f"out/series_{frame:06}.{'pvtu' if ranks > 1 else 'vtu'}"
        deadline = time.monotonic() + HANG
        while process.poll() is None and not path.exists() and time.monotonic() < deadline:
            time.sleep(0.0005)
        return process

    def test_a_run_killed_at_20_random_moments_resumes_each_time(self) -> None:
        moments, kills = random.Random(7), 0
        for _ in range(200):  # on a busy machine, a run may end before its signal
            self.clear_output()
            process = self.start_and_reach(moments.randrange(ROWS - 5))
            time.sleep(moments.uniform(0, 0.005))
            process.kill()
            if self.finish(process).returncode != -signal.SIGKILL:
                continue
            if (self.folder / "out/series.pvd").exists():
                read_series(self.folder / "out/series.pvd")  # every listed file is whole
            self.assert_resumes()
            kills += 1
            if kills == 20:
                return
        self.fail(f"only {kills} runs were killed")

    def test_sigint_and_sigterm_save_the_last_accepted_state(self) -> None:
        for number in signal.SIGINT, signal.SIGTERM:
            with self.subTest(number.name):
                self.clear_output()
                # Steps so short that the signal finds the run under way, between output times.
                process = self.start_and_reach(1, *sets("time.max_step=5e-5"))
                process.send_signal(number)
                done = self.finish(process)
                result = json.loads(done.stdout)
                self.assertEqual((done.returncode, result["status"]), (1, "cancelled"))
                shutil.copy(self.folder / "out/state", self.folder / "copy")
                saved = self.solve("--resume", *sets("output={checkpoint='copy'}", "time.end=0.01"))
                self.assertEqual(saved["t"], result["t"])
                self.assert_resumes()

    def test_a_finished_run_goes_on_to_a_later_end(self) -> None:
        self.solve(*sets("time.end=0.5"))
        self.assert_resumes()

    def test_resuming_a_finished_run_changes_nothing(self) -> None:
        first, second = self.record(), self.assert_resumes()
        self.assertEqual((second.nodes, second.history, second.series),
                         (first.nodes, first.history, first.series))

    @needs_mpi
    def test_the_number_of_ranks_may_change_at_each_resume(self) -> None:
        self.solve(*sets("time.end=0.25"), ranks=4)
        self.solve("--resume", *sets("time.end=0.5"))
        self.assert_resumes(ranks=3)

    def test_a_checkpoint_of_another_mesh_is_refused_by_name(self) -> None:
        self.solve(*sets("time.end=0.1"))
        before = {path: path.read_bytes() for path in self.folder.glob("out/*")}
        for change in (["mesh.cells=7"], ["mesh.cells=[9, 4]"], ["space.degree=3"],
                       ["mesh.upper=[1, 1.001]"], ["mesh.cells=12", "space.degree=1"]):
            with self.subTest(change):
                message = self.solve("--resume", *sets(*change), status=2)["message"]
                self.assertRegex(message, "out/state.*(mesh|degree)")
        self.assertEqual({path: path.read_bytes() for path in self.folder.glob("out/*")}, before)

    def test_a_damaged_checkpoint_is_refused_by_name(self) -> None:
        self.solve(*sets("time.end=0.1"))
        good = (self.folder / "out/state").read_bytes()
        damaged = [b"", good[:20], good[:-1], good + b"\0", PROBLEM.encode()]
        for at in 8, 23, 47, 71, len(good) // 2, len(good) - 1:
            damaged.append(good[:at] + bytes([good[at] ^ 0x40]) + good[at + 1:])
        for index, content in enumerate(damaged):
            with self.subTest(index):
                path = self.write("out/state", content)
                self.assertIn("out/state", self.solve("--resume", status=2)["message"])
                self.assertEqual(path.read_bytes(), content)

    def test_a_full_disk_leaves_earlier_output_valid(self) -> None:
        self.solve(*sets("time.end=0.25"))
        sizes = {path.name: path.stat().st_size for path in self.folder.glob("out/*")}
        # No room for a checkpoint, for a file of the series, or for a row of the history.
        for room in sizes["state"] - 100, sizes["series_000010.vtu"] - 100, sizes["history.csv"]:
            with self.subTest(room=room):
                result = self.solve("--resume", status=1, limit=(resource.RLIMIT_FSIZE, room))
                self.assertEqual(result["status"], "output_failed")
                self.assert_earlier_output_is_valid(11)
        self.assert_resumes()

    def test_a_history_that_fills_the_disk_keeps_whole_rows(self) -> None:
        result = self.solve(*sets("output.series=", "output.checkpoint="), status=1,
                            limit=(resource.RLIMIT_FSIZE, 500))
        self.assertIn("history.csv", result["message"])
        history = read_csv(self.folder / "out/history.csv")[1]
        self.assertGreater(len(history), 5)
        self.assertEqual(history, self.unbroken.history[:len(history)])

    def assert_earlier_output_is_valid(self, entries: int) -> None:
        history = read_csv(self.folder / "out/history.csv")[1]
        series = read_series(self.folder / "out/series.pvd")
        self.assertGreaterEqual(min(len(history), len(series)), entries)
        self.assert_same_rows("history", history, self.unbroken.history[:len(history)], TOLERANCE)
        for (_, arrays), (_, expected) in zip(series, self.unbroken.series):
            self.assert_close("u", arrays["u"], expected["u"], TOLERANCE)


class ReleasedTest(CommandCase):
    def test_the_released_checkpoint_resumes_to_the_closed_form(self) -> None:
        def exact(x: float, y: float, t: float) -> float:
            w = 1 + math.exp(-(math.pi**2 + 1) * t) * math.cos(math.pi * x) * math.cos(y) / 2
            return 2 * math.sqrt(1 + w) - 2

        shutil.copytree(ROOT / "tests/command/released", self.folder, dirs_exist_ok=True)
        # With these initial data, a run that began anew would miss.
        summary = self.solve("--resume", *sets("equation.initial=0"), file="plate.toml")
        self.assertEqual((summary["t"], summary["finished"]), (0.2, "end"))
        nodes = read_csv(self.folder / "nodes.csv")[1]
        self.assert_close("u", [u for _, _, u in nodes], [exact(x, y, 0.2) for x, y, _ in nodes],
                          1e-5)
        header, history = read_csv(self.folder / "history.csv")
        times = [0.025 * i for i in range(9)]
        self.assertEqual(header[:2], ["t", "corner"])
        self.assert_close("t", [row[0] for row in history], times, 1e-14)
        self.assert_close("corner", [row[1] for row in history], [exact(0, 0, t) for t in times],
                          1e-4)


if __name__ == "__main__":
    unittest.main()
