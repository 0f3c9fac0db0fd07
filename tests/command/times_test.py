"""Times that are easy to get wrong: a switch at t = 0, and output at the end of a step."""
import unittest

from harness import CommandCase, read_csv, sets

PROBLEM = """
mesh = { shape = "box", cells = [2] }
table.ramp = { x = [0, 1], y = [0, 1] }
equation = { flux = "p", initial = 0 }
boundary.default.inflow = 0
time.end = 1
report.heat = { integral = "u" }
"""


class TimesTest(CommandCase):
    def test_a_source_that_switches_at_time_zero_gives_its_integral(self) -> None:
        self.write("problem.toml", PROBLEM)
        for source, integral in ("ramp(t)", 0.5), ("max(t, 0)", 0.5), ("sign(t)", 1):
            heat = self.solve(*sets(f"equation.source={source}"))["report"]["heat"]
            self.assertAlmostEqual(heat, integral, 6, source)

    def test_output_bears_the_times_that_were_asked_for(self) -> None:
        self.write("problem.toml", PROBLEM)
        times = [0.6, 0.7, 0.8, 0.9, 1]  # the steps from the stop reach these within rounding
        self.solve(*sets("time.max_step=0.02", "time.stops=[0.5]", "equation.initial=1",
                         f"output.times={times}", "output.history=history.csv"))
        self.assertEqual([row[0] for row in read_csv(self.folder / "history.csv")[1]], times)


if __name__ == "__main__":
    unittest.main()
