"""Problems and solvers of one unknown, their errors, callbacks and threads."""
import copy
import math
import os
import pickle
import signal
import sys
import tempfile
import threading
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy
from numpy.testing import assert_allclose, assert_array_equal
from problems import peak, sine

import paraflux
from paraflux import BadArgument, BadInput, Cancelled, Problem, Solver, solve


class SolverTest(unittest.TestCase):
    def test_the_library_has_a_version_keys_and_one_rank(self) -> None:
        self.assertRegex(paraflux.__version__, r"^\d+\.\d+\.\d+$")
        self.assertIn(("time.rtol", "1e-6"), [(k.name, k.default) for k in paraflux.key_table()])
        self.assertEqual(paraflux.mpi_start(), (None, 0, 1))
        problem = sine()
        problem.set_communicator(0)
        self.assertRaises(BadArgument, Solver, problem)
        paraflux.mpi_finish()

    def test_a_sine_decays_at_its_rate(self) -> None:
        solver = solve(sine())
        self.assertEqual((solver.t, solver.time_span, solver.finished), (0.1, (0, 0.1), True))
        self.assertEqual((solver.nodes.shape, solver.solution.shape), ((65, 1), (65,)))
        assert_allclose(solver.solution, peak(0.1) * numpy.sin(math.pi * solver.nodes[:, 0]),
                        atol=1e-6)
        assert_allclose(solver.evaluate("u", solver.nodes), solver.solution, atol=1e-12)
        assert_allclose(solver.evaluate("x * t", [0, 1]), [0, 0.1])
        assert_allclose([solver.reports["middle"], solver.evaluate("u", 0.5),
                         solver.integrate("u") * math.pi / 2], peak(0.1), rtol=1e-6)
        self.assertEqual(solver.statistics["dofs"], 65)
        self.assertEqual(repr(solver), "Solver(1D, 65 nodes, t = 0.1, reached_end)")
        self.assertIn("65", solver.describe())

    def test_a_parameter_or_a_solution_holds_from_when_it_is_set(self) -> None:
        solver = Solver(sine())
        solver.advance(0.05)
        solver.parameters["k"] = 2
        self.assertEqual(dict(solver.parameters), {"k": 2})
        solver.solution *= 3
        while not solver.finished:
            solver.step()
        assert_allclose(solver.report("middle"), 3 * peak(0.15), rtol=1e-6)
        solver.restart()
        solver.run()
        assert_allclose(solver.report("middle"), peak(0.1, 2), rtol=1e-6)

    def test_two_materials_on_a_hosts_mesh_conduct_in_series(self) -> None:
        corners = numpy.array([[0, 1, 2, 0, 1, 2], [0, 0, 0, 1, 1, 1]]).T  # not in C's order
        problem = Problem({"equation": {"flux": "k * p", "initial": 0}, "time.end": math.inf,
                           "boundary": {1: {"dirichlet": 0}, "2.dirichlet": 4, "default.inflow": 0},
                           "region.8.flux": "thrice(k) * p"})
        problem.set_mesh(corners, [[0, 1, 4, 3], [1, 2, 5, 4]], cell_tags=[7, 8],
                         facets=[[0, 3], [2, 5]], facet_tags=[1, 2])
        problem.set_table("thrice", [0, 10], [0, 30])
        problem.set_field("k", [1, 1], "cells")
        solver = solve(problem)
        assert_array_equal(solver.nodes[:6], corners)
        assert_array_equal(numpy.unique(solver.cells), range(solver.count("nodes")))
        assert_allclose([solver.evaluate("u", (1, 0.5)), solver.integrate("u", over=8),
                         solver.flow(2).rate], [3, 3.5, 3], rtol=1e-5)
        solver.set_field("k", [3, 1], "cells")
        solver.run()
        assert_allclose(solver.evaluate("u", numpy.full((2, 3, 2), [1, 0.5])), 2, rtol=1e-5)

    def test_a_matrix_is_read_by_rows_and_a_list_may_hold_names(self) -> None:
        a, z = numpy.array([[5, -1], [9, 3]]) / 12, -math.pi**2 / 10
        solver = solve(sine({"time": {"method": "tableau", "a": a, "step": 0.1}}))
        assert_allclose(solver.report("middle"), (1 + z / 3) / (1 - 2 * z / 3 + z**2 / 6), 1e-6)
        solver = solve(sine({"mesh.periodic": ["x"], "equation.initial": "cos(2 * pi * x)",
                             "equation.manufacture": False}))
        assert_allclose(solver.report("middle"), -peak(0.1, 4), rtol=1e-5)

    def test_a_study_finds_that_backward_euler_has_order_1(self) -> None:
        study = Solver(sine({"time.stages": 1, "time.step": 0.01, "verify.levels": 3})).verify()
        assert_array_equal(study.steps, [10, 20, 40])
        amplitudes = (1 + math.pi**2 * study.step)**-study.steps
        assert_allclose(study.l2.errors, (amplitudes - peak(0.1)) / math.sqrt(2), rtol=0.01)
        self.assertEqual((round(study.w1inf.order), study.w1inf.missed), (1, False))
        self.assertIn("w1inf", str(study))

    def test_files_texts_and_copies_give_independent_problems(self) -> None:
        text = "mesh = {shape = 'box', cells = [4]}\nequation = {flux = 'p', initial = 0}\n"
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "é.toml").write_text(text + "time.end = 2")
            self.assertEqual(Solver(Problem.load(Path(folder, "é.toml"))).time_span, (0, 2))
        problem = Problem.parse(text)
        twin = copy.deepcopy(problem)
        del problem["mesh"]
        self.assertEqual(("mesh.cells" in problem, "mesh.cells" in twin), (False, True))
        self.assertRaises(TypeError, pickle.dumps, twin)

    def test_a_checkpoint_brings_the_state_back(self) -> None:
        with tempfile.TemporaryDirectory() as name:
            problem = sine({"output.checkpoint": Path(name, 'a "run".ckp')})
            solver, other = Solver(problem), Solver(problem)
            self.assertFalse(solver.resume())
            solver.advance(0.03)
            solver.save(Path(name, "early.ckp"))
            solver.advance(0.06)
            solver.write_output()
            self.assertTrue(other.resume())
            assert_array_equal(other.solution, solver.solution)
            other.restore(Path(name, "early.ckp"))
            self.assertEqual(other.t, 0.03)

    def test_faults_are_exceptions_that_name_their_place(self) -> None:
        with self.assertRaisesRegex(BadInput, "time.rtoll") as caught:
            sine({"time.rtoll": 1})
        self.assertEqual(caught.exception.status, "bad_input")
        self.assertRaisesRegex(TypeError, "time.end", sine, {"time.end": 1j})
        self.assertRaises(BadArgument, Problem().set_mesh, [0, 1], [[0, 0.5]])
        self.assertRaises(BadArgument, Problem().set_table, "f", [1, 2], [1])
        self.assertRaises(paraflux.SolveFailed, solve, sine({"equation.source": "sqrt(0.05 - t)"}))
        with Solver(sine()) as solver:
            self.assertRaises(BadArgument, solver.report, "middle\0and more")
            self.assertRaises(BadArgument, setattr, solver, "solution", [1])
            self.assertRaises(KeyError, solver.parameters.update, h=1)
            self.assertNotIn("h", solver.parameters)
        self.assertRaisesRegex(BadArgument, "closed", solver.run)

    def test_callbacks_follow_each_step_and_may_cancel(self) -> None:
        steps, levels = [], set()
        solver = solve(sine(), progress=lambda t, step: steps.append(step),
                       log=lambda level, line: levels.add(level), log_level="debug")
        self.assertEqual(len(steps), solver.statistic("steps"))
        self.assertIn("debug", levels)
        solver.restart()
        solver.set_progress(lambda t, step: solver.t > 0.02 and solver.cancel())
        self.assertRaises(Cancelled, solver.run)
        self.assertTrue(0.02 < solver.t < 0.1)

    def test_an_exception_in_a_callback_reaches_the_caller_and_the_solver_goes_on(self) -> None:
        for options in [dict(progress=lambda t, step: 1 / 0),
                        dict(progress=lambda t, step: 1 / (t - 0.1)),
                        dict(log=lambda level, line: 1 / 0, log_level="debug")]:
            solver = Solver(sine(), **options)
            self.assertRaises(ZeroDivisionError, solver.run)
            solver.set_progress(None)
            solver.set_log(None)
            solver.advance(0.2)
            assert_allclose(solver.report("middle"), peak(0.2), rtol=1e-6)

    def test_what_a_signals_handler_raises_stops_the_solve_and_the_handler_stays(self) -> None:
        def leave(number: int, frame: object) -> None:
            sys.exit(3)

        self.addCleanup(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, leave))
        solver = Solver(sine({"time.step": 1e-8}))
        with self.assertRaises(SystemExit):
            threading.Timer(0.1, os.kill, [os.getpid(), signal.SIGTERM]).start()
            solver.run()
        self.assertLess(solver.t, 0.1)
        self.assertIs(signal.getsignal(signal.SIGTERM), leave)

    def test_python_runs_on_while_a_thread_solves(self) -> None:
        solver = Solver(sine({"time.step": 1e-8}))
        with ThreadPoolExecutor() as pool:
            running = pool.submit(solver.run)  # it has no callback, so only C can give up the GIL
            threading.Event().wait(0.1)
            solver.cancel()
            self.assertIsInstance(running.exception(), Cancelled)

    def test_threads_give_the_digits_of_one(self) -> None:
        def middle(k: int) -> float:
            return solve(sine({"define.k": k})).report("middle")

        with ThreadPoolExecutor(4) as pool:
            self.assertEqual(list(pool.map(middle, range(1, 13))), list(map(middle, range(1, 13))))
