"""The time study tells smooth solutions from rough ones, whatever interpolation does to them."""
import json
import unittest
from typing import Any

from harness import CommandCase, sets

HEAT = """
mesh = { shape = "box", cells = [16] }
equation.flux = "p"
time = { end = 1, stages = 3 }
"""
MADE = "equation.manufacture=true"
SQUARE = "mesh.cells=[5, 5]"
DISK = "mesh={ shape = 'ball', dimension = 2, cells = 3 }"


class VerifyTest(CommandCase):
    def study(self, *settings: str) -> Any:
        self.write("problem.toml", HEAT)
        return json.loads(self.call("verify", "problem.toml", "--json", *sets(*settings)).stdout)

    def test_a_line_shows_the_order_of_the_method(self) -> None:
        study = self.study(MADE, "equation.exact=sin(pi*x) * cos(3*t) * (1 + x)")
        self.assertEqual(set(study["verdict"].values()), {"reached"})
        self.assertAlmostEqual(study["orders"]["l2"], 5, delta=0.25)
        self.assertEqual([level["steps"] for level in study["levels"]], [4, 8, 16, 32, 64])

    def test_analytic_solutions_are_reached(self) -> None:
        for settings in [
                (MADE, SQUARE, "equation.exact=sin(pi*x) * sin(2*y + 1) * cos(3*t)"),
                (MADE, DISK, "equation.exact=cos(x + 2*y) * exp(-t) * cos(3*t)"),
                ("equation.exact=exp(-t) * sin(x)", "boundary.default.dirichlet=exact"),
                ("equation.exact=exp(-pi^2 * t) * sin(pi*x)",),
                ("equation.initial=sin(pi*x)", "time.end=0.3"),
                ("equation.initial=sin(pi*x) * sin(pi*y)", "mesh.cells=[8, 8]", "space.degree=1",
                 "time.end=0.1")]:
            with self.subTest(settings):
                self.assertEqual(set(self.study(*settings)["verdict"].values()), {"reached"})

    def test_jumps_kinks_and_incompatible_data_are_missed(self) -> None:
        for initial in ("if(abs(x - 0.5) < 0.2, 1, 0)", "if(abs(x - 0.5) < 0.25, 1, 0)",
                        "min(x, 1 - x)", "x * (1 - x)", "1"):
            for degree in 1, 2:
                with self.subTest(initial=initial, degree=degree):
                    study = self.study(f"equation.initial={initial}", f"space.degree={degree}",
                                       "equation.exact=0")
                    self.assertEqual(study["verdict"]["l2"], "missed")


if __name__ == "__main__":
    unittest.main()
