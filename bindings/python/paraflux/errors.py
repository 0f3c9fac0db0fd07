"""An exception for each status of the C API."""
from . import raw


class Error(Exception):
    """A failed call. `status` is its name in the C API and in the command's JSON."""
    status = "unknown"


class SolveFailed(Error, RuntimeError):
    """The last accepted state stays readable."""


class BadInput(Error, ValueError):
    """A fault in a key, an expression, a point or a file."""


class BadArgument(Error, ValueError):
    """A fault in the call, such as an unknown name or an array of the wrong size."""


class OutputFailed(Error, OSError):
    """A file could not be written. Earlier output stays valid."""


class OutOfMemory(Error, MemoryError):
    """The solver can only be read and closed."""


class Cancelled(Error):
    """The solver can go on from its last accepted state."""


class InternalError(Error, RuntimeError):
    """A fault in the library."""


class UnknownParameter(BadArgument, KeyError):
    __str__ = BadArgument.__str__  # KeyError would quote the message


class SolverWarning(UserWarning):
    """A warning of the library, which is also in `Solver.warnings`."""


BY_STATUS: dict[int, type[Error]] = {
    raw.PARAFLUX_SOLVE_FAILED: SolveFailed,
    raw.PARAFLUX_BAD_INPUT: BadInput,
    raw.PARAFLUX_BAD_ARGUMENT: BadArgument,
    raw.PARAFLUX_OUTPUT_FAILED: OutputFailed,
    raw.PARAFLUX_OUT_OF_MEMORY: OutOfMemory,
    raw.PARAFLUX_CANCELLED: Cancelled,
    raw.PARAFLUX_INTERNAL: InternalError,
}
