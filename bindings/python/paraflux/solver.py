"""A solver, and the calls that move it in time."""
import contextlib
import ctypes
from ctypes import byref, c_int, c_void_p
from typing import Any, Iterable, Literal, Optional

from .callbacks import Listener, Log, LogLevel, Progress
from .convert import FilePath, encode, result
from .handle import call_with_callbacks
from .loading import lib
from .problem import Problem
from .results import Fit, Study, read_fit, read_study
from .state import SolverState


class Snapshot:
    """A solver's state in memory, from `Solver.snapshot`."""

    def __init__(self, handle: int, listener: Listener) -> None:
        self._handle = handle
        self._laws = listener.laws

    def __del__(self, destroy: Any = lib.paraflux_snapshot_destroy) -> None:
        destroy(self._handle)

    def __reduce__(self) -> str:
        raise TypeError("a snapshot cannot be copied or pickled; use Solver.save")


class Solver(SolverState):
    """A mesh, a discretisation and a state in time. It copies what it needs from the problem.

    Ctrl-C stops a solve after the current step, and the solver can then go on.
    """

    def __init__(self, problem: Problem, *, progress: Optional[Progress] = None,
                 log: Optional[Log] = None, log_level: LogLevel = "info") -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"a solver is made from a Problem, not from {type(problem).__name__}")
        handle, listener = c_void_p(), Listener(list(problem._laws.values()))
        outcome = call_with_callbacks(listener, lib.paraflux_solver_create, problem._handle,
                                      byref(handle))
        if handle.value:
            self._adopt(handle.value, listener)
        outcome.check()
        self.set_progress(progress)
        self.set_log(log, log_level)
        self._issue_warnings()

    def __enter__(self) -> "Solver":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        if self._handle is None:
            return "Solver(closed)"
        return (f"Solver({self.count('dimension')}D, {self.count('nodes')} nodes, t = {self.t}, "
                f"{self.outcome})")

    def clone(self) -> "Solver":
        """An independent solver in the same state, without the callbacks."""
        twin = type(self).__new__(type(self))
        twin._adopt(result(c_void_p, self._call, lib.paraflux_solver_clone),
                    Listener(self._listener.laws))
        twin._warnings_issued = self._warnings_issued
        return twin

    __copy__ = clone

    def __deepcopy__(self, seen: object) -> "Solver":
        return self.clone()

    def run(self) -> None:
        """Steps until the run has finished, and writes the final output."""
        self._move(lib.paraflux_solver_run)

    def step(self) -> None:
        """Takes one step, never past `time.end`."""
        self._move(lib.paraflux_solver_step)

    def advance(self, t: float) -> None:
        """Steps to exactly `t`, even past `time.end`; with infinity, to the steady state."""
        self._move(lib.paraflux_solver_advance, float(t))

    def restart(self) -> None:
        """Goes back to the initial data, with the current parameters and no new set-up."""
        self._call(lib.paraflux_solver_restart)
        self._stale_cancel = False

    def write_output(self) -> None:
        """For a program that owns the time loop: writes the final output."""
        self._call(lib.paraflux_solver_write_output)

    def snapshot(self) -> Snapshot:
        """The state, for `rewind`."""
        return Snapshot(result(c_void_p, self._call, lib.paraflux_solver_snapshot), self._listener)

    def rewind(self, snapshot: Snapshot) -> None:
        """Goes back to a snapshot. The run from there repeats to the bit."""
        self._call(lib.paraflux_solver_rewind, snapshot._handle)

    def save(self, path: FilePath) -> None:
        """Writes a checkpoint."""
        self._call(lib.paraflux_solver_save, encode(path))

    def restore(self, path: FilePath) -> None:
        """Goes on from a checkpoint."""
        self._call(lib.paraflux_solver_restore, encode(path))

    def resume(self) -> bool:
        """Restores `output.checkpoint`, and says whether there was such a file yet."""
        return bool(result(c_int, self._call, lib.paraflux_solver_resume))

    def verify(self, study: Literal["time", "space"] = "time") -> Study:
        """Measures the order of convergence. The state stays as it is."""
        self._move(lib.paraflux_solver_verify, encode(study))
        return read_study(self._call)

    def fit(self) -> Fit:
        """Fits `fit.parameters` to `fit.data` by least squares."""
        self._move(lib.paraflux_solver_fit)
        return read_fit(self._call, self.names("fit_parameters"))


def solve(problem: Problem, **options: Any) -> Solver:
    """Makes a `Solver` with these options, and runs it to the end."""
    solver = Solver(problem, **options)
    solver.run()
    return solver


def advance_all(solvers: Iterable[Solver], t: float) -> None:
    """Advances each solver to `t`. If some fail, the others still arrive, and the first failure is
    raised."""
    listed = list(solvers)
    listeners = [solver._listener for solver in listed]
    with contextlib.ExitStack() as locks:
        for solver in sorted(listed, key=id):
            locks.enter_context(solver._lock)
            solver._relay_progress(for_signals=False)
        handles = (ctypes.c_void_p * len(listed))(*(solver._open_handle() for solver in listed))
        outcome = call_with_callbacks(Listener([]), lib.paraflux_solver_advance_all, handles,
                                      len(listed), float(t), None)
        for raised in [listener.take_failure() for listener in reversed(listeners)]:
            outcome = outcome._replace(raised=raised or outcome.raised)
    outcome.check()
    for solver in listed:
        solver._issue_warnings()
