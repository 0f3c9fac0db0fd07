"""The calls that take neither a problem nor a solver."""
from ctypes import byref, c_int, c_int64
from typing import NamedTuple, Optional

from . import raw
from .convert import call, encode, result, text_result
from .loading import lib


class Key(NamedTuple):
    name: str
    type: str
    default: str
    range: str
    help: str


class World(NamedTuple):
    communicator: Optional[int]  # a Fortran handle, or None without MPI
    rank: int
    size: int


def version() -> str:
    """Of the library, such as "0.1.0"."""
    return lib.paraflux_version().decode()


def key_table() -> list[Key]:
    """The keys of a problem."""
    return [Key(*(text_result(call, lib.paraflux_key_text, row, encode(column))
                  for column in Key._fields))
            for row in range(result(c_int64, call, lib.paraflux_key_count))]


def mpi_start() -> World:
    """For a program without mpi4py. Starts MPI under mpirun, and otherwise leaves it alone."""
    handle, rank, size = c_int(), c_int(), c_int()
    call(lib.paraflux_mpi_start, byref(handle), byref(rank), byref(size))
    serial = handle.value == raw.PARAFLUX_SERIAL
    return World(None if serial else handle.value, rank.value, size.value)


def mpi_finish() -> None:
    """Finalises MPI if `mpi_start` started it."""
    call(lib.paraflux_mpi_finish)
