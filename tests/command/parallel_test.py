"""Runs on 1 to 4 ranks agree, and fail together."""
import math
import shutil
import subprocess
import unittest
from typing import Any

from harness import (ALL_OUTPUT, COMMAND, EXAMPLES, HANG, MPIRUN, CommandCase, Run, needs_mpi,
                     read_csv, sets)

TOLERANCE = 1e-5  # of runs with the default rtol of 1e-6

HEAT = """
mesh = { shape = "box", cells = [8, 8] }
equation = { flux = "(1 + u^2) * p", source = "1 + x", initial = "x * (1 - x)" }
boundary.xmin.dirichlet = "t / (1 + t)"
boundary.xmax.inflow = "0.25 - u - exp(-t) * 1.25"
boundary.default.inflow = 0
time.end = 0.2
[report]
heat = { integral = "u" }
peak = { max = "u" }
wall = { integral = "u", over = "xmax" }
slope = { min = "dot(p, normal)", over = "xmin" }
""" + ALL_OUTPUT + "every = 0.1\n"

BALL = """
mesh = { shape = "ball", dimension = 2, cells = 10 }
equation = { energy = "sqrt(1 + dot(p, p))", initial = "(1 - x^2 - y^2) * (1 + x)" }
time.end = 0.1
report.centre = { at = [0, 0] }
report.rim = { integral = "dot(p, normal)", over = "boundary" }
""" + ALL_OUTPUT + "every = 0.05\n"

BLOCK = """
mesh.file = "cooled_block.msh"
equation = { capacity = 3.9e6, flux = "k * p", initial = 20 }
region.steel.define.k = "14.6 + 0.013 * u"
region.copper = { define.k = 390, source = 1e6 }
boundary.chip.inflow = 5e5
boundary.channels.inflow = "5000 * (20 - u)"
boundary.base = { where = "y < 1e-9", dirichlet = 20 }
boundary.default.inflow = 0
time.end = 20
report.copper = { integral = "u", over = "copper" }
report.steel = { max = "u", over = "steel" }
report.probe = { at = [0.03, 0.03] }
""" + ALL_OUTPUT + "times = [5, 20]\n"

DECAY = """
mesh = { shape = "box", cells = [6, 6] }
space.degree = 4
equation = { flux = "p", initial = "sin(pi * x) * sin(pi * y)" }
time = { end = 1, stop_when = "centre < 0.25" }
report.centre = { at = [0.5, 0.5] }
""" + ALL_OUTPUT + "every = 0.02\n"

# Its steady state has u + u^2 / 2 = 1.5 x.
STEADY = """
mesh = { shape = "box", cells = [8, 4] }
space.degree = 4
equation = { flux = "(1 + u) * p", initial = 0 }
boundary = { xmin.dirichlet = 0, xmax.inflow = 1.5, default.inflow = 0 }
time.end = inf
""" + ALL_OUTPUT


@needs_mpi
class AgreementTest(CommandCase):
    def agree(self, problem: str, *settings: str, ranks: tuple[int, ...] = (2, 3, 4)) -> list[Run]:
        self.write("problem.toml", problem)
        runs = [self.record(*sets(*settings))]
        for count in ranks:
            with self.subTest(ranks=count):
                self.clear_output()
                runs.append(self.record(*sets(*settings), ranks=count))
                self.assertEqual(runs[-1].summary["stats"]["ranks"], count)
                self.assert_same_run(runs[-1], runs[0], TOLERANCE)
        return runs

    def test_a_box_that_needs_multigrid(self) -> None:
        # The tolerance holds for u, and the reported slope magnifies its error by 1 / h.
        runs = self.agree(HEAT, "mesh.cells=40", "time.end=10", "output.every=5", "time.rtol=1e-7",
                          "report.probe.at=[0.5, 0.5]")
        serial = runs[0].summary["stats"]
        for run in runs:
            stats = run.summary["stats"]
            self.assertGreater(stats["hierarchies"], 0)
            self.assertLess(stats["linear_iterations"], 2 * serial["linear_iterations"])

    def test_a_disk_with_curved_cells(self) -> None:
        self.agree(BALL)

    def test_a_ball(self) -> None:
        self.agree(BALL, "mesh.dimension=3", "mesh.cells=2", "report.centre.at=[0, 0, 0]",
                   "equation.initial=(1 - x^2 - y^2 - z^2) * (1 + x)", ranks=(3,))

    def test_a_box_in_three_dimensions(self) -> None:
        self.agree(HEAT, "mesh.cells=[5, 4, 3]", ranks=(2, 4))

    def test_a_gmsh_file_with_regions_and_inflow(self) -> None:
        shutil.copy(EXAMPLES / "cooled_block.msh", self.folder)
        self.agree(BLOCK)

    def test_nonlinear_storage_with_a_lumped_mass(self) -> None:
        self.agree(HEAT, "equation.storage=u + u^3", "space.mass=lumped", "space.degree=1",
                   "mesh.cells=16", ranks=(3,))

    def test_a_line(self) -> None:
        self.agree(HEAT, "mesh.cells=[50]", "equation.storage=exp(u)", ranks=(2, 4))

    def test_a_rank_without_cells(self) -> None:
        self.agree(HEAT, "mesh.cells=[1]", "space.degree=4", ranks=(4,))
        self.agree(HEAT, "mesh.cells=[1, 1]", ranks=(3,))
        self.agree(BALL, "mesh.cells=1", ranks=(4,))

    def test_stop_when_finds_the_closed_form_time(self) -> None:
        for run in self.agree(DECAY, ranks=(3,)):
            self.assertEqual(run.summary["finished"], "stop_when")
            self.assertAlmostEqual(run.summary["t"], math.log(4) / (2 * math.pi**2), delta=1e-6)

    def test_events_fire_at_the_same_times(self) -> None:
        runs = self.agree(DECAY, "define.k=1", "equation.flux=k * p",
                          "event.slow.when=centre < 0.5", "event.slow.set.k=0.5", ranks=(3,))
        for run in runs:
            [event] = run.summary["events"]
            self.assertEqual(event["name"], "slow")
            self.assertAlmostEqual(event["t"], math.log(2) / (2 * math.pi**2), delta=1e-6)
            self.assertAlmostEqual(run.summary["t"], 3 * event["t"], delta=3e-6)

    def test_an_endless_run_finds_the_closed_form_steady_state(self) -> None:
        self.write("problem.toml", STEADY)
        for ranks in 1, 2, 4:
            with self.subTest(ranks=ranks):
                self.clear_output()
                summary = self.solve(ranks=ranks)
                self.assertEqual(summary["finished"], "steady")
                self.assertAlmostEqual(summary["flow"]["xmin"]["rate"], -1.5, delta=1e-5)
                nodes = read_csv(self.folder / "out/nodes.csv")[1]
                self.assert_close("u", [u for _, _, u in nodes],
                                  [math.sqrt(1 + 3 * x) - 1 for x, _, _ in nodes], TOLERANCE)


@needs_mpi
class FailureTest(CommandCase):
    def fails(self, status: int, *settings: str) -> Any:
        """With the same status as a serial run. The JSON must parse, so it is printed once."""
        self.write("problem.toml", HEAT)
        serial = self.solve(*sets(*settings), status=status)
        parallel = self.solve(*sets(*settings), status=status, ranks=3)
        self.assertEqual(parallel["status"], serial["status"])
        return parallel

    def test_initial_data_that_are_undefined_in_one_corner(self) -> None:
        self.assertIn("equation.initial",
                      self.fails(2, "equation.initial=sqrt(1.9 - x - y)")["message"])

    def test_a_source_that_becomes_undefined_in_one_corner(self) -> None:
        result = self.fails(1, "equation.source=if(x + y > 1.8, sqrt(0.05 - t), 0)")
        self.assertIn("equation.source", result["message"])
        self.assertAlmostEqual(result["t"], 0.05, delta=1e-3)

    def test_a_flux_that_is_not_elliptic_in_one_corner(self) -> None:
        self.assertIn("not elliptic", self.fails(2, "equation.flux=(1.8 - x - y) * p")["message"])

    def test_a_capacity_that_is_negative_in_one_corner(self) -> None:
        self.assertIn("equation.capacity",
                      self.fails(2, "equation.capacity=1.8 - x - y")["message"])

    def test_an_output_that_cannot_be_created(self) -> None:
        self.assertIn("output.series", self.fails(2, "output.series=problem.toml/a.pvd")["message"])

    def test_an_output_that_fails_during_the_run(self) -> None:
        for name in "series_000001.vtu", "series_000001_1.vtu":
            (self.folder / "out" / name).mkdir(parents=True)
        result = self.fails(1)
        self.assertEqual(result["status"], "output_failed")
        self.assertIn("series_000001_1.vtu", result["message"])

    def test_ranks_with_different_problems_are_refused(self) -> None:
        self.write("problem.toml", HEAT)
        run = ["-n", "1", COMMAND, "run", "problem.toml", "--json"]
        for setting in "mesh.cells=9", "equation.source=2", "time.end=1", "report.heat.integral=1":
            done = subprocess.run([*MPIRUN, *run, ":", *run, *sets(setting)], cwd=self.folder,
                                  capture_output=True, text=True, timeout=HANG)
            self.assertEqual(done.returncode, 2)
            self.assertIn(f"{setting.split('.')[0]}: the ranks were given different", done.stdout)


if __name__ == "__main__":
    unittest.main()
