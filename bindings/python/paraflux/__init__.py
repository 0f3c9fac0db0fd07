"""Solves du/dt = div f(grad u, u) + source, and systems of such equations, with libparaflux.

    solver = paraflux.Solver(paraflux.Problem.load("wall.toml"))
    solver.advance(10.0)
    solver.parameters["h"] = 25.0
    solver.run()
    print(solver.t, solver.report("probe"), solver.solution)
"""
from .errors import (BadArgument, BadInput, Cancelled, Error, InternalError, OutOfMemory,
                     OutputFailed, SolveFailed, SolverWarning)
from .library import Key, World, key_table, mpi_finish, mpi_start, version
from .problem import Problem
from .results import Event, Fit, Flow, Norm, Study
from .solver import Snapshot, Solver, advance_all, solve

__version__ = version()
__all__ = [
    "BadArgument", "BadInput", "Cancelled", "Error", "Event", "Fit", "Flow", "InternalError", "Key",
    "Norm", "OutOfMemory", "OutputFailed", "Problem", "Snapshot", "SolveFailed", "Solver",
    "SolverWarning", "Study", "World", "advance_all", "key_table", "mpi_finish", "mpi_start",
    "solve", "version",
]
