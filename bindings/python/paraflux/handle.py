"""The life of a solver's handle, and the way of every call to it."""
import threading
import warnings
from ctypes import c_int64
from typing import Any, NamedTuple, Optional

from . import raw
from .callbacks import (LOG_LEVELS, Listener, Log, LogLevel, Progress, SignalsShielded,
                        on_main_thread, relay_log, relay_progress)
from .convert import bad_argument, call, encode, error_of, result, text_result
from .errors import Cancelled, Error, SolverWarning
from .loading import lib


class Outcome(NamedTuple):
    raised: Optional[BaseException]  # by a callback or a signal's handler
    error: Optional[Error]           # of the status

    def check(self) -> None:
        if failure := self.raised or self.error:
            raise failure


def call_with_callbacks(listener: Listener, function: Any, *arguments: Any) -> Outcome:
    with SignalsShielded(listener):
        status = function(*arguments)
        error = error_of(status) if status != raw.PARAFLUX_OK else None
    return Outcome(listener.take_failure(), error)


class SolverHandle:
    _handle: Optional[int] = None

    def _adopt(self, handle: int, listener: Listener) -> None:
        self._handle = handle
        self._listener = listener
        self._lock = threading.RLock()  # without the GIL, two threads could enter one solver
        self._relays_progress = False
        self._stale_cancel = False  # an exception left a cancel that no call has taken
        self._warnings_issued = 0

    def close(self) -> None:
        """Frees the solver now. Leaving a `with` block does so too."""
        with self._lock:
            handle, self._handle = self._handle, None
            lib.paraflux_solver_destroy(handle)

    def __del__(self, destroy: Any = lib.paraflux_solver_destroy) -> None:
        destroy(self._handle)  # `lib` may be gone when the interpreter ends

    def __reduce__(self) -> str:
        raise TypeError("a solver cannot be pickled; use save and restore")

    def _open_handle(self) -> int:
        if self._handle is None:
            raise bad_argument("the solver is closed")
        return self._handle

    def _call(self, function: Any, *arguments: Any) -> None:
        with self._lock:
            if not (self._listener.laws or self._listener.log):
                return call(function, self._open_handle(), *arguments)
            call_with_callbacks(self._listener, function, self._open_handle(), *arguments).check()

    def _relay_progress(self, for_signals: bool) -> None:
        """Each relayed step takes the GIL, so it is done only where somebody listens."""
        wanted = bool(for_signals or self._listener.progress or self._listener.log)
        if wanted != self._relays_progress:
            call(lib.paraflux_solver_set_progress, self._open_handle(),
                 relay_progress if wanted else None, id(self._listener))
            self._relays_progress = wanted

    def _move(self, function: Any, *arguments: Any) -> None:
        """For the calls that take steps."""
        with self._lock:
            self._relay_progress(for_signals=on_main_thread())
            while True:
                stale, self._stale_cancel = self._stale_cancel, False
                outcome = call_with_callbacks(self._listener, function, self._open_handle(),
                                              *arguments)
                cancelled = isinstance(outcome.error, Cancelled)
                self._stale_cancel = bool(outcome.raised) and not cancelled
                if outcome.raised or not (stale and cancelled):
                    break
        outcome.check()
        self._issue_warnings()

    def _issue_warnings(self) -> None:
        count = self.count("warnings") if self._handle else 0
        first, self._warnings_issued = self._warnings_issued, count
        for index in range(first, count):
            text = text_result(self._call, lib.paraflux_solver_name, b"warnings", index)
            warnings.warn(text, SolverWarning, stacklevel=4)

    def count(self, what: str) -> int:
        """"dimension", "degree", "components", "vertices", "nodes", "cells", "nodes_per_cell",
        "mesh_revision", or the length of a list of `names`."""
        return result(c_int64, self._call, lib.paraflux_solver_count, encode(what))

    def names(self, what: str) -> list[str]:
        """Of the "unknowns", "reports", "statistics", "parameters", "fields", "tables", "regions"
        or "parts" of the boundary."""
        return [text_result(self._call, lib.paraflux_solver_name, encode(what), index)
                for index in range(self.count(what))]

    def set_progress(self, progress: Optional[Progress]) -> None:
        """Calls `progress(t, step)` after each step. It may read, save or cancel the solver. If it
        raises, the solve stops and its caller gets the exception."""
        self._listener.progress = progress

    def set_log(self, log: Optional[Log], level: LogLevel = "info") -> None:
        """Calls `log(level, line)` with the lines up to `level`. None is silence."""
        if level not in LOG_LEVELS:
            raise bad_argument(f"the level is one of {', '.join(LOG_LEVELS)}, not {level!r}")
        self._listener.log = log
        self._call(lib.paraflux_solver_set_log, LOG_LEVELS[level], relay_log if log else None,
                   id(self._listener))

    def cancel(self) -> None:
        """Makes the running call that takes steps, or else the next, raise `Cancelled`. Safe from
        a callback and from any thread."""
        self._stale_cancel = False
        call(lib.paraflux_solver_cancel, self._open_handle())
