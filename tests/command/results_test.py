"""What the JSON holds for systems, bounds, symmetry, interfaces and warnings."""
import json
import math
import unittest

from harness import ALL_OUTPUT, CommandCase, needs_mpi, read_csv, sets

# a + b stays 1 at every point, while a gains 1 a second through xmin.
PAIR = """
mesh = { shape = "box", cells = [8, 3] }
unknown.a = { flux = "grad(a)", source = "b", initial = 0 }
unknown.b = { source = "-b", initial = 1 }
boundary = { xmin.a.inflow = 1, default.a.inflow = 0 }
time.end = 1
report.held = { integral = "storage_a + storage_b" }
""" + ALL_OUTPUT + "every = 0.5\n"

# In the steady state the flux is 1 / 3, and u jumps from 1 / 6 to 5 / 6.
CONTACT = """
mesh = { shape = "box", cells = [4] }
equation = { flux = "p", initial = 0 }
region = { left.where = "x < 0.5", right.where = "x > 0.5" }
interface.gap = { between = ["right", "left"], flow = "(from(u) - to(u)) / 2" }
boundary.default.dirichlet = "x"
time.end = inf
report.on = { at = [0.5] }
report.along = { integral = "u", over = "gap" }
"""

SHAPES = """
mesh = { shape = "box", cells = [3], upper = [2], symmetry = "spherical" }
equation = { flux = "p", initial = "x^2", source = -6 }
boundary.xmax.dirichlet = 4
time.end = 1
report.volume = { integral = "1" }
report.square = { integral = "u^2" }
report.area = { integral = "1", over = "xmax" }
"""


class ResultsTest(CommandCase):
    def test_a_system_has_a_balance_and_flows_for_each_unknown(self) -> None:
        self.write("problem.toml", PAIR)
        run, moved = self.record(), 1 - math.exp(-1)
        self.assertEqual(run.summary["dofs"], 2 * 17 * 7)
        self.assertAlmostEqual(run.summary["report"]["held"], 2, delta=1e-5)
        for name, amounts in ("a", [1 + moved, moved, 1, 0, 0]), ("b", [-moved, -moved, 0, 0, 0]):
            balance = run.summary["balance"][name]
            self.assertEqual(list(balance), ["stored", "source", "inflow", "bounds", "imbalance"])
            self.assert_close(name, list(balance.values()), amounts, 1e-5)
        self.assertAlmostEqual(run.summary["flow"]["a"]["xmin"]["rate"], 1)
        self.assertEqual(run.summary["flow"]["b"]["xmin"], {"total": 0, "rate": 0})
        self.assertEqual(read_csv(self.folder / "out/nodes.csv")[0], ["x", "y", "a", "b"])
        self.assertAlmostEqual(run.series[1][1]["b"][0], math.exp(-0.5), delta=1e-5)

    @needs_mpi
    def test_a_system_resumes_on_other_ranks(self) -> None:
        self.write("problem.toml", PAIR + 'checkpoint = "state"\n')
        unbroken = self.record()
        self.solve(*sets("time.end=0.5"), ranks=3)
        resumed = self.record("--resume", ranks=2)
        self.assert_same_rows("nodes", resumed.nodes, unbroken.nodes, 1e-5)
        self.assertAlmostEqual(resumed.summary["balance"]["a"]["inflow"], 1)

    def test_what_a_bound_removes_is_in_the_balance(self) -> None:
        self.write("problem.toml", SHAPES)
        balance = self.solve(*sets("equation.initial=4", "equation.source=3",
                                   "equation.upper=4", "mesh.symmetry=cylindrical"))["balance"]
        self.assertAlmostEqual(balance["bounds"] + balance["inflow"], -12 * math.pi, delta=1e-4)
        self.assertLess(balance["bounds"], -10 * math.pi)
        self.assertAlmostEqual(balance["imbalance"], 0, delta=1e-4)

    def test_integrals_and_flows_are_those_of_the_whole_body(self) -> None:
        self.write("problem.toml", SHAPES)
        result = self.solve()
        self.assert_close("reports", list(result["report"].values()),
                          [32 * math.pi / 3, 512 * math.pi / 7, 16 * math.pi], 1e-9)
        self.assertAlmostEqual(result["flow"]["xmax"]["rate"], 64 * math.pi, delta=1e-5)

    def test_an_interface_is_read_on_its_first_side(self) -> None:
        self.write("problem.toml", CONTACT)
        self.assert_close("u", list(self.solve()["report"].values()), [5 / 6, 5 / 6], 1e-5)
        swapped = self.solve(*sets('interface.gap.between=["left", "right"]'))
        self.assert_close("u", list(swapped["report"].values()), [1 / 6, 1 / 6], 1e-5)

    def test_warnings_are_in_every_json_object_and_once_on_standard_error(self) -> None:
        self.write("problem.toml", CONTACT)
        self.assertEqual(self.solve()["warnings"], [])
        cut = sets("region.left.where=x < 0.45", "region.right.where=x > 0.45", "time.end=1")
        for words, status in ((["run"], 0), (["check"], 0), (["verify"], 0),
                              (["run", *sets("equation.source=sqrt(0.5 - t)")], 1)):
            with self.subTest(words):
                done = self.call(*words, "problem.toml", "--json", *cut, status=status)
                warning = json.loads(done.stdout)["warnings"][0]
                self.assertIn("region.", warning)
                self.assertEqual(done.stderr.count(warning), 1)


if __name__ == "__main__":
    unittest.main()
