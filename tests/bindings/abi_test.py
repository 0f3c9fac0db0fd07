"""The library keeps its ABI, and the gate that says so can fail."""
import shutil
import sys
import unittest

from hosts import LIBRARY, ROOT, skip_without

sys.path.insert(0, str(ROOT / "abi"))
from gate import HEADER, breaks, export_faults  # noqa: E402

TEXT = HEADER.read_text()
STEP = "int paraflux_solver_step(paraflux_solver* solver);"


class AbiTest(unittest.TestCase):
    def test_the_header_keeps_all_that_the_baseline_has(self) -> None:
        self.assertEqual(breaks(TEXT), "")

    def test_the_library_exports_the_header_with_versions_and_nothing_else(self) -> None:
        self.assertEqual(export_faults(TEXT, LIBRARY), "")
        self.assertIn("paraflux_solver_step@@PARAFLUX_0.1",
                      export_faults(TEXT.replace(STEP, ""), LIBRARY))

    def test_additions_pass(self) -> None:
        more = STEP + "int paraflux_solver_leap(double t); enum { PARAFLUX_LEAPT = 4 };"
        self.assertEqual(breaks(TEXT.replace(STEP, more)), "")

    def test_breaks_fail_by_name(self) -> None:
        for old, new, name in [
                (STEP, "", "paraflux_solver_step"),
                (STEP, STEP.replace("paraflux_solver*", "paraflux_problem*"), "solver_step"),
                (STEP, STEP.replace(")", ", int steps)"), "paraflux_solver_step"),
                (STEP, STEP.replace("int", "void"), "paraflux_solver_step"),
                ("solver, double t);", "solver, float t);", "paraflux_solver_advance"),
                ("key_count(int64_t*", "key_count(int*", "paraflux_key_count"),
                ("double t, double step);", "double t);", "paraflux_solver_set_progress"),
                ("PARAFLUX_CANCELLED = 6", "PARAFLUX_CANCELLED = 9", "PARAFLUX_CANCELLED")]:
            with self.subTest(new):
                self.assertIn(name, breaks(TEXT.replace(old, new)))


if __name__ == "__main__":
    if not shutil.which("abidiff"):
        skip_without("abidiff, of abigail-tools,")
    unittest.main()
