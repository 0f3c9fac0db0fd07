"""The bindings follow the header, and cover all of it."""
import re
import sys
import unittest

from hosts import ROOT

sys.path.insert(0, str(ROOT / "bindings"))
from generate import fortran_name, raw_layers  # noqa: E402
from header import HEADER, parse  # noqa: E402

TEXT = HEADER.read_text()


def native_layer(pattern: str, comment: str) -> str:
    files = [path for path in (ROOT / "bindings").glob(pattern) if path.stem != "raw"]
    return re.sub(rf"^ *{comment}.*$", "", "".join(p.read_text() for p in files), flags=re.M)


class DriftTest(unittest.TestCase):
    def test_the_raw_layers_are_those_of_the_header(self) -> None:
        for path, text in raw_layers(parse(TEXT)).items():
            self.assertTrue(path.read_text() == text, f"{path} is stale: run bindings/generate.py")

    def test_a_change_of_name_type_count_or_value_would_show_in_each(self) -> None:
        current = raw_layers(parse(TEXT))
        for old, new in [("paraflux_solver_step(", "paraflux_solver_stride("),
                         ("solver, double t);", "solver, int t);"),
                         ("solver, double t);", "solver, double* t);"),
                         ("solver, double t);", "solver, double t, int exact);"),
                         ("double t, double step);", "double t);"),
                         ("PARAFLUX_CANCELLED = 6", "PARAFLUX_CANCELLED = 9")]:
            for path, text in raw_layers(parse(TEXT.replace(old, new))).items():
                self.assertTrue(text != current[path], f"{new} does not show in {path}")

    def test_the_native_layers_use_every_function(self) -> None:
        fortran, julia = native_layer("fortran/*.f90", "!"), native_layer("julia/src/*.jl", "#")
        functions = parse(TEXT).functions
        self.assertEqual([f.name for f in functions if f"{fortran_name(f)}(" not in fortran], [])
        used = set(re.findall(r"\bRaw\.(\w+)", julia))
        self.assertEqual([f.name for f in functions if f.name not in used], [])
        used = set(re.findall(r"\blib\.(\w+)", native_layer("python/paraflux/*.py", "#")))
        self.assertEqual([f.name for f in functions if f.name not in used], [])


if __name__ == "__main__":
    unittest.main()
