"""Systems, snapshots, boundary parts, laws, batches and derivatives."""
import math
import tempfile
import unittest
from pathlib import Path

import numpy
from numpy.testing import assert_allclose, assert_array_equal
from problems import peak, sine

from paraflux import Problem, Solver, SolverWarning, advance_all, solve


def rod(keys: dict) -> Problem:
    return Problem({"mesh": {"shape": "box", "cells": [16]}, "space.degree": 4,
                    "equation": {"flux": "p", "initial": 0}, "time.end": math.inf}).update(keys)


class CouplingTest(unittest.TestCase):
    def test_a_system_has_a_column_and_a_balance_for_each_unknown(self) -> None:
        solver = Solver(Problem({
            "mesh": {"shape": "box", "cells": [4]}, "unknown.a": {"flux": "grad(a)", "initial": 0},
            "unknown.b": {"source": "-b", "initial": 1},
            "boundary": {"xmin.a.inflow": 3, "xmax.a.inflow": 0}}))
        solver.set_unknown("b", 2 * solver.unknown("b"))
        solver.advance(1)
        self.assertEqual(solver.names("unknowns"), ["a", "b"])
        assert_allclose(solver.solution[:, 1], 2 / math.e, rtol=1e-5)
        assert_allclose([solver.balance("a")["stored"], *solver.flow("xmin", "a")], 3, rtol=1e-5)

    def test_an_event_has_its_time(self) -> None:
        solver = solve(sine({"event.half": {"when": "middle < 0.5", "set.k": 2}}))
        self.assertEqual([event.name for event in solver.events], ["half"])
        assert_allclose(solver.events[0].t, math.log(2) / math.pi**2, rtol=1e-5)

    def test_a_warning_is_listed_and_issued(self) -> None:
        with self.assertWarns(SolverWarning) as caught:
            solver = solve(sine({"region.a": {"where": "x < 0.33", "define.k": 2}}))
        self.assertIn(str(caught.warning), solver.warnings)

    def test_a_rewound_solver_and_a_clone_repeat_the_run(self) -> None:
        solver = Solver(sine())
        solver.advance(0.02)
        snapshot, twin = solver.snapshot(), solver.clone()
        solver.run()
        first = solver.solution
        solver.rewind(snapshot)
        self.assertEqual((solver.t, twin.t), (0.02, 0.02))
        solver.run()
        twin.run()
        assert_array_equal(solver.solution, first)
        assert_allclose(twin.report("middle"), peak(0.1), rtol=1e-6)

    def test_a_table_holds_from_when_it_is_replaced(self) -> None:
        problem = sine({"equation.flux": "f(t) * p"})
        problem.set_table("f", [0, 1], [1, 1])
        solver = Solver(problem)
        solver.advance(0.05)
        solver.set_table("f", [0, 0.5, 1], [2, 2, 2])
        solver.run()
        assert_allclose(solver.report("middle"), peak(0.15), rtol=1e-6)

    def test_a_part_takes_and_gives_values_and_flows(self) -> None:
        solver = Solver(rod({"boundary": {"xmin.dirichlet": 0, "xmax.inflow": 0}}))
        assert_array_equal(solver.nodes[solver.part_nodes("xmax")], [[1]])
        solver.set_part_values("xmin", [2])
        solver.set_part_flows("xmax", [3])
        solver.run()
        assert_allclose(solver.part_values("xmax"), [5], rtol=1e-5)
        assert_allclose(solver.part_flows("xmin").rates, [-3], rtol=1e-5)

    def test_a_law_in_python_gives_the_kirchhoff_solution(self) -> None:
        problem = rod({"equation.flux": "k(u, 1) * p",
                       "boundary": {"xmin.dirichlet": 0, "xmax.dirichlet": 1}})
        problem.set_law("k", lambda u, a: (1 + a * u, a, u), arguments=2)
        solver = Solver(problem)
        del problem
        solver.run()
        assert_allclose(solver.evaluate("u", 0.5), math.sqrt(2.5) - 1, rtol=1e-5)

    def test_an_exception_in_a_law_reaches_the_caller(self) -> None:
        problem = sine({"equation.flux": "law(u) * p"})
        divisors = [1]
        problem.set_law("law", lambda u: (1 / divisors[0], 0))
        solver = Solver(problem)
        divisors[0] = 0
        self.assertRaises(ZeroDivisionError, solver.run)

    def test_a_batch_advances_each_solver(self) -> None:
        problem = sine()
        solvers = [Solver(problem) for _ in range(5)]
        for k, solver in enumerate(solvers, 1):
            solver.parameters["k"] = k
        advance_all(solvers, 0.05)
        assert_allclose([solver.report("middle") for solver in solvers],
                        [peak(0.05, k) for k in range(1, 6)], rtol=1e-5)

    def test_derivatives_are_those_of_the_closed_form(self) -> None:
        solver = solve(sine({"equation.flux": "k * f(t) * p", "table.f": {"x": [0, 1], "y": [1, 1]},
                             "sensitivity.parameters": ["k", "f"]}))
        solver.observe("middle", 2)
        assert_allclose([solver.sensitivity("middle", "k"), solver.solution_sensitivity("k").min(),
                         solver.gradient("middle", "f").sum(),
                         solver.gradient(None, "f").sum() / 2],
                        -math.pi**2 * 0.1 * peak(0.1), rtol=1e-5)

    def test_a_fit_finds_the_parameter_of_its_data(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            data = Path(folder, "data.csv")
            numpy.savetxt(data, [(t, peak(t, 0.7)) for t in (0.02, 0.05, 0.1)], delimiter=",",
                          header="t,middle", comments="")
            fit = Solver(sine({"fit": {"parameters": ["k"], "data": data}})).fit()
        assert_allclose([fit.values["k"], fit.correlation[0, 0]], [0.7, 1], rtol=1e-5)
        self.assertTrue(fit.rms < 1e-6 and fit.stderr["k"] < 1e-5 and fit.runs > 1)
        self.assertIn("k", str(fit))
