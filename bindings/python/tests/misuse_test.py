"""Every C function on a handle meets null pointers and bad numbers with a status and a message."""
import ctypes
import itertools
import math
import unittest
from typing import Any, Iterator

from problems import sine

from paraflux import Solver, raw
from paraflux.loading import lib

REFUSALS = raw.PARAFLUX_BAD_INPUT, raw.PARAFLUX_BAD_ARGUMENT
NAMES = b"", b"middle", b"k", b"xmax", b"f", b"parts"


def values_of(kind: Any) -> list[Any]:
    """A buffer has room for more than any length among them."""
    if kind is ctypes.c_char_p:
        return [None, *NAMES]
    if kind is ctypes.c_double:
        return [math.nan, -math.inf, -1]
    if kind in (ctypes.c_int, ctypes.c_int64):
        return [-1, 0, 1, -2**31]
    if kind is ctypes.c_void_p:
        return [None]
    if issubclass(kind, ctypes._Pointer):
        return [None, (kind._type_ * 256)()]
    return [kind()]  # a null callback


def functions(prefix: str) -> Iterator[tuple[str, Any]]:
    """Those whose first argument is a handle."""
    for name, function in vars(lib).items():
        if name.startswith(prefix) and function.restype is ctypes.c_int:
            if function.argtypes[0] is ctypes.c_void_p and name != "paraflux_solver_create":
                yield name, function


class MisuseTest(unittest.TestCase):
    def check(self, name: str, function: Any, handle: Any) -> None:
        for arguments in itertools.product(*map(values_of, function.argtypes[1:])):
            self.assertEqual(function(None, *arguments), raw.PARAFLUX_BAD_ARGUMENT, name)
            self.assertIn(name.encode(), lib.paraflux_last_error())
            status = function(handle, *arguments)
            if status != raw.PARAFLUX_OK:
                message = lib.paraflux_last_error()
                self.assertIn(status, REFUSALS, (name, arguments, message))
                self.assertTrue(message.decode(), name)

    def test_calls_on_a_solver(self) -> None:
        problem = sine({"equation.flux": "k * f(t) * p", "table.f": {"x": [0, 1], "y": [1, 1]},
                        "space.degree": 1, "time.rtol": 1e-3})
        files = "paraflux_solver_save", "paraflux_solver_restore"
        listed = [pair for pair in functions("paraflux_solver_") if pair[0] not in files]
        self.assertGreater(len(listed), 45)
        for name, function in listed:
            with Solver(problem) as solver:
                solver.advance(0.01)
                self.check(name, function, solver._handle)
                self.assertTrue(all(map(math.isfinite, solver.solution)), name)

    def test_calls_on_a_problem(self) -> None:
        listed = list(functions("paraflux_problem_"))
        self.assertGreater(len(listed), 10)
        for name, function in listed:
            problem = sine()
            self.check(name, function, problem._handle)
