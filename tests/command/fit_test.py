"""Sensitivities and fits from the command, on u = a exp(-k t)."""
import json
import math
import unittest

from harness import CommandCase, sets

DECAY = """
mesh = { shape = "box", cells = [2] }
define = { k = 2, a = 3 }
table.gain = { x = [0, 1], y = [0, 0] }
equation = { flux = "p", source = "gain(t) - k * u", initial = "a" }
boundary.default.inflow = 0
time.end = 1
report.level = { at = [0.5] }
"""


class FitTest(CommandCase):
    def setUp(self) -> None:
        super().setUp()
        self.write("problem.toml", DECAY)

    def test_the_json_has_the_derivatives_by_numbers_and_by_a_table(self) -> None:
        self.assertNotIn("sensitivity", self.solve())
        found = self.solve(*sets('sensitivity.parameters=["k", "a", "gain"]'))["sensitivity"]
        e = math.exp(-2)
        self.assert_close("numbers", [found["level"]["k"], found["level"]["a"]], [-3 * e, e], 1e-4)
        self.assert_close("table", found["level"]["gain"], [(1 - 3 * e) / 4, (1 + e) / 4], 1e-4)

    def test_a_fit_finds_the_values_behind_its_data(self) -> None:
        rows = [f"{t / 10},{5 * math.exp(-0.07 * t) + 1e-4 * (-1)**t}" for t in range(11)]
        self.write("data.csv", "\n".join(["t,level", *rows]))
        words = ["fit", "problem.toml", *sets('fit.parameters=["k", "a"]', "fit.data=data.csv")]
        result = json.loads(self.call(*words, "--json").stdout)
        self.assertEqual(list(result), ["status", "parameters", "correlation", "rms", "runs",
                                        "warnings"])
        for name, value in ("k", 0.7), ("a", 5):
            fitted = result["parameters"][name]
            self.assertAlmostEqual(fitted["value"], value, delta=3 * fitted["stderr"])
            self.assertLess(fitted["stderr"], 2e-4)
        self.assertAlmostEqual(result["correlation"][1][1], 1)
        self.assertAlmostEqual(result["rms"], 1e-4, delta=1e-5)
        self.assertIn("0.700", self.call(*words).stdout.replace("0.699", "0.700"))

    def test_a_fit_without_its_keys_is_refused(self) -> None:
        self.assertIn("fit.", self.call("fit", "problem.toml", status=2).stderr)


if __name__ == "__main__":
    unittest.main()
