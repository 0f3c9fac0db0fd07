"""The speed of the kernels, and of a small problem from a host."""
import ctypes
from statistics import median
from time import perf_counter
from typing import Callable, Iterator, Sequence

from harness import BUILD, accuracy, json_of, problem_file, run, table

SMALL = b"""
mesh = { shape = "box", cells = [50] }
define.k = 1
equation = { flux = "k * (1 + u^2) * p", initial = "sin(pi * x)" }
time.end = 0.1
"""


def flux() -> None:
    result = json_of([BUILD / "bin/flux_bench"])
    if not result["agree"]:
        raise RuntimeError("the tape disagrees with SFad")
    table("The minimal surface flux with its Jacobian", ["Evaluator", "ns a point", "Speed-up"],
          [("SFad, one point at a time", result["sfad_pointwise_ns"], 1),
           *((isa, r["jacobian_ns"], r["speedup"]) for isa, r in result["isas"].items())])


def roofline() -> None:
    """Rates from the phases' times, and from counts of what the kernels must do and read."""
    machine = json_of([BUILD / "bin/machine_bench"])
    # The dimension, cells, nodes and points of a cell, and matrix entries in a row.
    shapes = {"surface2d": (2, 2 * 128**2, 6, 6, 11.5), "heat3d": (3, 6 * 20**3, 10, 14, 27.5)}

    def rows() -> Iterator[Sequence[object]]:
        for name, (d, cells, nodes, points, entries) in shapes.items():
            r = min((run(problem_file(name), {"time.rtol": accuracy(name)}) for _ in range(3)),
                    key=lambda result: float(result["seconds"]))
            # Interpolation, two maps and integration; the flux itself is not counted.
            flops = 2 * cells * r["stages"] * points * (2 * d * nodes + 2 * d * d)
            rate = 1e-9 * flops * r["residuals"] / r["phases"]["residual"]
            # Two sweeps over K, M, the columns and the diagonal blocks of the finest level.
            read = 2 * r["dofs"] * (entries * 24 + 64)
            cycles = r["linear_iterations"] + r["steps"] + r["rejected"]
            stream = 1e-9 * read * cycles / r["phases"]["linear_solve"]
            percents = {phase: 100 * taken / r["seconds"] for phase, taken in r["phases"].items()}
            shares = ", ".join(f"{phase} {p:.0f}" for phase, p in percents.items() if p >= 1)
            yield (name, rate, f"{rate / machine['gigaflops']:.0%}", stream,
                   f"{stream / machine['gigabytes']:.0%}", shares)

    table(f"Against this core's {machine['gigaflops']} GFlop/s and {machine['gigabytes']} GB/s",
          ["Problem", "Residual, GFlop/s", "Of the peak", "Linear solve, GB/s", "Of the bandwidth",
           "Phases, %"], rows())


def small() -> None:
    """101 unknowns in 1D through the C API, once the library is loaded."""
    library = ctypes.CDLL(str(BUILD / "lib/libparaflux.so"))
    problem, solver = ctypes.c_void_p(), ctypes.c_void_p()

    def call(name: str, *arguments: object) -> None:
        if getattr(library, "paraflux_" + name)(*arguments) != 0:
            raise RuntimeError(f"paraflux_{name} failed")

    def create_and_solve(_: int) -> None:
        library.paraflux_solver_destroy(solver)
        library.paraflux_problem_destroy(problem)
        call("problem_parse", SMALL, ctypes.byref(problem))
        call("solver_create", problem, ctypes.byref(solver))
        call("solver_run", solver)

    def change_and_solve(i: int) -> None:
        call("solver_set_parameter", solver, b"k", ctypes.c_double(1 + i / 1000))
        call("solver_restart", solver)
        call("solver_run", solver)

    def row(title: str, work: Callable[[int], None]) -> Sequence[object]:
        times, setup = [], ctypes.c_double()
        for i in range(100):
            start = perf_counter()
            work(i)
            times.append(1000 * (perf_counter() - start))
        call("solver_statistic", solver, b"seconds.setup", ctypes.byref(setup))
        return title, times[0], median(times), 1000 * setup.value

    table("A problem of 101 unknowns, in ms", ["What", "First", "Median of 100", "Of it, set-up"],
          [row("Create and solve", create_and_solve),
           row("Change a parameter, restart and solve", change_and_solve)])
