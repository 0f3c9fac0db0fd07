"""Relays the library's callbacks. An exception cannot cross C, so it is kept and raised later."""
import ctypes
import signal
import threading
from typing import Any, Callable, Literal, Optional, Sequence

import numpy
from numpy.typing import ArrayLike

from . import raw

LogLevel = Literal["warning", "info", "debug"]
Log = Callable[[str, str], object]
Progress = Callable[[float, float], object]
LawFunction = Callable[..., Sequence[ArrayLike]]

LOG_LEVELS = {"warning": raw.PARAFLUX_LOG_WARNING, "info": raw.PARAFLUX_LOG_INFO,
              "debug": raw.PARAFLUX_LOG_DEBUG}
LEVEL_NAMES = {code: name for name, code in LOG_LEVELS.items()}

# Those whose handlers commonly raise.
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGALRM)


class Law:
    """A function of expressions that Python supplies. It must outlive the solvers that call it."""

    def __init__(self, function: LawFunction, arguments: int) -> None:
        self.function = function
        self.arguments = arguments
        self.failure: Optional[BaseException] = None


class Listener:
    """The callbacks of one solver. Its address is their context."""

    def __init__(self, laws: Sequence[Law]) -> None:
        self.laws = laws
        self.log: Optional[Log] = None
        self.progress: Optional[Progress] = None
        self.failure: Optional[BaseException] = None

    def shielded(self, function: Optional[Callable[..., object]], *arguments: Any) -> None:
        try:
            if function and not self.failure:
                function(*arguments)
        except BaseException as failure:
            self.failure = failure

    def take_failure(self) -> Optional[BaseException]:
        failure, self.failure = self.failure, None
        for law in self.laws:
            failure, law.failure = failure or law.failure, None
        return failure


def on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


class SignalsShielded:
    """Python runs a signal's handler as soon as a relay starts, where ctypes would print and drop
    a KeyboardInterrupt. Within this block, what a handler raises goes to the listener."""

    def __init__(self, listener: Listener) -> None:
        self.listener = listener
        self.handlers: dict[int, Any] = {}

    def __enter__(self) -> None:
        for number in STOP_SIGNALS if on_main_thread() else ():
            handler = signal.getsignal(number)
            if callable(handler):
                self.handlers[number] = handler
                signal.signal(number, self.handle)

    def __exit__(self, *exception: object) -> None:
        for number, handler in self.handlers.items():
            if signal.getsignal(number) == self.handle:  # unless a callback has set its own
                signal.signal(number, handler)

    def handle(self, number: int, frame: object) -> None:
        self.listener.shielded(self.handlers[number], number, frame)


def object_at(context: int) -> Any:
    return ctypes.cast(context, ctypes.py_object).value


@raw.paraflux_log_callback
def relay_log(context: int, level: int, line: bytes) -> None:
    listener = object_at(context)
    listener.shielded(listener.log, LEVEL_NAMES.get(level, "debug"), line.decode(errors="replace"))


@raw.paraflux_progress_callback
def relay_progress(context: int, t: float, step: float) -> int:
    listener = object_at(context)
    listener.shielded(listener.progress, t, step)
    return listener.failure is not None


@raw.paraflux_law_callback
def relay_law(context: int, count: int, arguments: Any, values: Any, derivatives: Any) -> None:
    """After an exception the law gives NaN, which makes the solver give up."""
    law = object_at(context)
    shape = (law.arguments, count)
    targets = [numpy.ctypeslib.as_array(values, (count,)),
               *numpy.ctypeslib.as_array(derivatives, shape)]
    try:
        if not law.failure:
            results = law.function(*numpy.ctypeslib.as_array(arguments, shape).copy())
            if not isinstance(results, (tuple, list)) or len(results) != len(targets):
                raise TypeError("a law returns its values, and a derivative for each argument")
            for target, found in zip(targets, results):
                target[:] = found
            return
    except BaseException as failure:
        law.failure = failure
    for target in targets:
        target[:] = numpy.nan
