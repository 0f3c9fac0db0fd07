"""The results of the paper, as a user of the command measures them."""
import json
import math
import os
import re
import shutil
import tempfile
import unittest

from experiments import (FAMILIES, JORDAN, NORMS, Keys, call, decay_rate, energies, largest_rise,
                         result, study)

SLACK = 0.15  # an order is a limit, which may be approached from below
LINE = {"mesh": '{shape = "box", cells = [12]}'}


class OrdersTest(unittest.TestCase):
    def assert_orders(self, problem: str, keys: Keys, least: list[int], kind: str = "time") -> None:
        done = study(problem, keys, kind)
        self.assertEqual([done["predicted"][norm] for norm in NORMS], least)
        for norm, order in zip(NORMS, least):
            self.assertGreater(done["orders"][norm], order - SLACK, norm)
            self.assertEqual(done["verdict"][norm], "reached")
            if kind == "space":
                self.assertLess(done["orders"][norm], order + 0.6, norm)

    def test_radau_has_the_orders_of_both_theorems_for_every_family_of_flux(self) -> None:
        for family in FAMILIES:
            for s in range(1, 5):
                with self.subTest(family=family, stages=s):
                    keys = {"mesh.cells": 3, "time.stages": s, "verify.levels": 2,
                            "time.step": 1 / 32 if s < 3 else 1 / 16}
                    self.assert_orders(family, keys, [s, s, s + (s > 1), s + (s > 1)])

    def test_the_error_stays_put_when_the_mesh_is_refined_eightfold(self) -> None:
        for family in FAMILIES:
            keys = {"time.stages": 2, "time.step": 0.125, "time.end": 0.375, "verify.levels": 2}
            coarse, fine = (study(family, {**keys, "mesh.cells": cells})["levels"][0]
                            for cells in [3, 24])
            for norm in NORMS:
                with self.subTest(family=family, norm=norm):
                    self.assertAlmostEqual(fine[norm] / coarse[norm], 1, delta=0.15)

    def test_the_other_methods_of_the_class_have_their_orders(self) -> None:
        methods: list[tuple[Keys, list[int]]] = [
            ({"time.method": "lobatto3c", "time.stages": 2}, [1, 1, 2, 2]),
            ({"time.method": "lobatto3c", "time.stages": 4}, [3, 3, 4, 4]),
            ({"time.method": "sdirk", "time.stages": 3}, [1, 1, 1, 1]),
            ({"time.method": "tableau", "time.a": JORDAN}, [1, 1, 1, 1])]
        for keys, orders in methods:
            with self.subTest(keys=keys):
                keys = {**keys, "mesh.cells": 3, "time.step": 1 / 32, "verify.levels": 2}
                self.assert_orders("quasilinear", keys, orders)

    def test_the_space_study_finds_the_orders_of_interpolation(self) -> None:
        for k in [1, 2, 3]:
            with self.subTest(degree=k):
                keys = {"space.degree": k, "mesh.cells": 4, "verify.levels": 2, "time.end": 0.6}
                self.assert_orders("minimal_surface", keys, [k, k - 1, k + 1, k], "space")

    def test_a_finer_mesh_stands_in_for_the_exact_solution(self) -> None:
        keys = {"equation.flux": "p", "equation.initial": 0, "mesh.cells": 3, "verify.levels": 2,
                "define.r2": "x^2 + y^2", "equation.source": "(1 - r2)^2 + t * (8 - 16 * r2)"}
        guessed = study("jump", keys, "space")
        known = study("jump", {**keys, "equation.exact": "t * (1 - r2)^2"}, "space")
        for norm in NORMS:
            # The finer mesh has up to half the error itself, in the norm of order 1.
            ratio = guessed["levels"][1][norm] / known["levels"][1][norm]
            self.assertAlmostEqual(ratio, 1, delta=0.5, msg=norm)
            self.assertAlmostEqual(guessed["orders"][norm], known["orders"][norm], delta=0.15)

    def test_errors_at_round_off_give_no_order(self) -> None:
        keys = {**LINE, "time.stages": 7, "equation.exact": "sin(2 * t)^6 * x * (1 - x)"}
        done = study("gradient_flow", keys)
        self.assertLess(done["levels"][-1]["l2"], 1e-12)
        self.assertGreater(min(done["orders"].values()), 6.5)
        done = study("gradient_flow", {**LINE, "equation.exact": "t^2 * x"})
        self.assertEqual(set(done["orders"].values()), {None})

    @unittest.skipUnless(shutil.which("mpirun"), "mpirun is not installed")
    def test_three_ranks_measure_what_one_does(self) -> None:
        keys = {"mesh.cells": 2, "verify.levels": 2, "time.stages": 2, "time.step": 0.1,
                "equation.initial": "1 - x^2 - y^2"}
        for kind in ["time", "space"]:
            alone, shared = (study("jump", keys, kind, ranks)["levels"] for ranks in [0, 3])
            for one, three in zip(alone, shared):
                for name in ["h", "dofs", *NORMS]:
                    self.assertAlmostEqual(three[name] / one[name], 1, delta=1e-3, msg=name)


class VerdictTest(unittest.TestCase):
    def test_a_jump_in_the_initial_data_lowers_the_order(self) -> None:
        keys = {"mesh": '{shape = "box", cells = [400]}', "equation.flux": "p",
                "equation.initial": "if(abs(x - 0.5) < 0.2003, 1, 0)", "time.end": 0.01}
        done = call("verify", "jump", keys, "--json")
        self.assertEqual(done.returncode, 0)
        # A jump lies just short of H^(1/2), which is a quarter of a derivative in time.
        self.assertAlmostEqual(json.loads(done.stdout)["orders"]["l2"], 0.25, delta=0.05)
        self.assertEqual(set(json.loads(done.stdout)["verdict"].values()), {"missed"})
        self.assertRegex(done.stderr, "(?s)MISSED.*Rough or incompatible initial data")

    def test_the_likely_cause_is_named(self) -> None:
        causes: list[tuple[Keys, str, str]] = [
            ({"equation.initial": 1}, "time", "differ from the Dirichlet values by up to 1"),
            ({"equation.initial": 0, "equation.source": "if(t > 0.1234, 1, 0)"}, "time",
             r"not smooth in time near t = 0\.12"),
            ({"equation.initial": "max(0, 0.04 - (x - 0.5)^2)", "equation.flux": "u^2 * p"},
             "space", "The flux degenerates"),
            ({"equation.initial": 0, "equation.exact": "t * x * (1 - x)"}, "space",
             "equation.exact may not solve")]
        for keys, kind, cause in causes:
            done = call("verify", "jump", {**LINE, **keys}, "--json", "--study", kind)
            self.assertRegex(done.stderr, cause)

    def test_the_plot_goes_where_the_problem_says_and_json_leaves_none(self) -> None:
        keys = {**LINE, "equation.initial": "x * (1 - x)", "verify.levels": 2}
        with tempfile.TemporaryDirectory() as folder:
            call("verify", "jump", keys, "--json", folder=folder).check_returncode()
            self.assertEqual(os.listdir(folder), [])
            call("verify", "jump", {**keys, "verify.plot": "mine.png"}, folder=folder)
            self.assertEqual(os.listdir(folder), ["mine.png"])
            done = call("verify", "jump", keys, folder=folder)
            self.assertRegex(done.stdout, r"predicted +3 +3 +4 +4")
            with open(os.path.join(folder, "verify_time.png"), "rb") as file:
                self.assertEqual(file.read(4), b"\x89PNG")

    def test_check_says_which_theorem_applies(self) -> None:
        methods: list[tuple[Keys, str]] = [
            ({"time.stages": 4}, "order 4 .* 2.2 applies, with order 5"),
            ({"time.stages": 1}, "2.2 does not apply: the quadrature order is 1"),
            ({"time.method": "sdirk"}, "not algebraically stable")]
        for keys, words in methods:
            self.assertRegex(" ".join(call("check", "jump", keys).stdout.split()), words)

    def test_a_tableau_outside_the_class_is_refused_with_its_condition(self) -> None:
        for a, condition in [([[0, 0], [0.5, 0.5]], "not invertible"),
                             ([[0.5]], "not stiffly accurate"),
                             ([[0.1, 0], [0.9, 0.1]], "not A-stable")]:
            for verb in ["run", "check", "verify"]:
                done = call(verb, "jump", {"time.method": "tableau", "time.a": a}, "--json")
                self.assertEqual(done.returncode, 2)
                self.assertIn(condition, done.stderr)


class EquationTest(unittest.TestCase):
    def test_backward_euler_never_raises_the_energy(self) -> None:
        for step in [1e-4, 1e-2, 1, 1e2, 1e6]:
            history = energies(1, step, 8)
            self.assertEqual(len(history), 9)
            self.assertLess(largest_rise(history), 1e-12)
            self.assertLess(history[1], history[0])
        self.assertAlmostEqual(history[-1], 0.1 * math.pi, 4)  # that of u = 0

    def test_the_first_mode_of_the_4_cube_decays_at_its_known_rate(self) -> None:
        coarse, fine = (decay_rate(4, 2, cells) - 1 for cells in [2, 4])
        self.assertTrue(0 < fine < min(0.015, coarse / 8), (coarse, fine))

    def test_one_hat_function_decays_at_its_rayleigh_quotient_in_4_to_6_dimensions(self) -> None:
        for d in [4, 5, 6]:
            # With h = 1/2, its stiffness is 2 d h^(d - 2) and its mass 2 h^d / (d + 2).
            keys = {"mesh.cells": [2] * d, "space.degree": 1, "time.stages": 1, "time.step": 0.05,
                    "equation.initial": " * ".join(f"sin(pi * x{i + 1})" for i in range(d))}
            square = result("run", "cube", keys)["report"]["square"]
            expected = 2 * 0.5**d / (d + 2) / (1 + 0.05 * 4 * d * (d + 2))**2
            self.assertAlmostEqual(square / expected, 1, 6)

    def test_degree_2_carries_a_quadratic_solution_in_5_and_6_dimensions(self) -> None:
        for d in [5, 6]:
            keys = {"mesh.cells": [2] + [1] * (d - 1), "equation.flux": "(1 + u) * p",
                    "equation.exact": f"t * (x1 * x{d} + x2^2 + x5)", "equation.initial": 0,
                    "equation.manufacture": "true", "time.step": 0.05, "time.rtol": 1e-10,
                    "report.error.max": "abs(u - exact)"}
            self.assertLess(result("run", "cube", keys)["report"]["error"], 1e-6)

    def test_backward_diffusion_is_refused(self) -> None:
        for verb in ["run", "check", "verify"]:
            done = call(verb, "jump", {"equation.flux": "-p"}, "--json")
            self.assertEqual(done.returncode, 2)
            self.assertRegex(done.stderr, "not elliptic .* eigenvalue -1")

    def test_ellipticity_lost_in_mid_run_gives_place_time_p_u_and_eigenvalue(self) -> None:
        # u = t + x / 100 solves it, and df/dp = 1.004 - u first turns negative near x = 1.
        keys = {**LINE, "equation.flux": "(1.004 - u) * p", "equation.exact": "t + x / 100",
                "equation.manufacture": "true", "time.end": 2, "time.step": 0.125}
        for verb in ["run", "verify"]:
            done = call(verb, "minimal_surface", keys, "--json")
            self.assertEqual(json.loads(done.stdout)["status"], "solve_failed")
            found = re.search(r"not elliptic at t = (\S+), x = (\S+), where p = \[(\S+)\] and "
                              r"u = (\S+): .* eigenvalue (-[\d.e-]+\d)", done.stderr)
            assert found, done.stderr
            t, x, p, u, eigenvalue = map(float, found.groups())
            self.assertTrue(0.994 < t <= 1 and x > 0.9, found[0])
            self.assertAlmostEqual(p, 0.01, 4)
            self.assertAlmostEqual(u, t + x / 100, 4)
            self.assertAlmostEqual(eigenvalue, 1.004 - u, 4)


if __name__ == "__main__":
    unittest.main()
