#!/usr/bin/python3
"""Performance peer for the systems react2d and spinodal2d (DOLFINx 0.5, PETSc 3.18; one rank).

It takes the BDF steps and the inexact Newton iteration of dolfinx_rough_peer.py, on both unknowns
at once. Prints one JSON line, whose seconds are CPU time, with the set-up but without the compiling
of forms.
"""
import argparse
import json
from pathlib import Path
from time import process_time
from typing import Any, Callable

import numpy as np
import ufl
from dolfinx import cpp, fem
from dolfinx_peer import COMM, JIT
from dolfinx_rough_peer import BICG, CALLS, SPENT, Model, Setting, petsc_view, run_bdf, timed
from numpy import ndarray as Array
from petsc4py import PETSc
from scipy.sparse import bmat, csr_matrix
from scipy.sparse.linalg import cg
from ufl import dot, dx, grad


class Pair(Model):
    """Two unknowns with no fixed nodes, one after the other. `mass` and `stiffness` are scalar."""
    cells, degree = (112, 112), 2

    def start(self, x: Array, y: Array) -> tuple[Array, Array]:
        return x, np.zeros(x.size, bool)

    def prepare(self: Any, u: Any, v: Any, w: Any, x: Any) -> None:
        self.mass = self.matrix(w * v * dx)[0]
        self.stiffness = self.matrix(dot(grad(w), grad(v)) * dx)[0]
        self.counts, self.columns = np.diff(self.mass.indptr), self.mass.indices.astype(np.intp)
        self.couple(u, v)
        self.values, self.n = np.concatenate(self.initial(*self.points.T)), 2 * self.n

    def reading(self, integral: ufl.Form, *unknowns: Any) -> Callable[[Array], Array]:
        """A vector whose form gathers its data straight from the rows."""
        form, size = fem.form(integral, jit_params=JIT), self.dofs.size
        for k, unknown in enumerate(unknowns):
            unknown.x.array[self.dofs] = np.arange(k * size, (k + 1) * size)
        packed = fem.assemble.pack_coefficients(form)
        gathers = [(c.astype(np.intp), c) for c in packed.values() if c.size]

        def residual(x: Array) -> Array:
            for index, out in gathers:
                x.take(index, out=out, mode="clip")
            cpp.fem.assemble_vector(work := np.zeros(size), form, np.zeros(0), packed)
            return work.take(self.dofs)
        return timed(residual)

    def scaled_mass(self, slope: Array) -> Array:
        """No assembly: each entry of the mass is scaled by the mean slope at its two nodes."""
        half = 0.5 * slope
        return (half.repeat(self.counts) + half.take(self.columns, mode="clip")) * self.mass.data

    def lay_out(self, stored: tuple[int, int]) -> None:
        """Makes M and K with four full blocks. `entries` has the places of each block."""
        a, size = self.mass, self.mass.nnz
        numbered = [csr_matrix((np.arange(size) + k * size + 1.0, a.indices, a.indptr))
                    for k in range(4)]
        self.K = bmat([numbered[:2], numbered[2:]], "csr").sorted_indices()
        self.entries = np.empty(4 * size, np.intp)
        self.entries[self.K.data.astype(np.intp) - 1] = np.arange(4 * size)
        self.entries = self.entries.reshape(4, size)
        self.M = self.K.copy()
        self.M.data[:] = 0
        self.M.data[self.entries[0]], self.M.data[self.entries[3]] = (k * a.data for k in stored)


class React(Pair):
    upper, end = (1, 1), 2.0

    def initial(self, x: Array, y: Array) -> tuple[Array, Array]:
        return 1 - 0.5 * np.cos(np.pi * y), 3.5 - 2.5 * np.cos(np.pi * x)

    def couple(self, a: Any, v: Any) -> None:
        b = fem.Function(a.function_space)
        self.reaction = self.reading(a * a * b * v * dx(degree=4), a, b)
        self.diffusion = 0.002 * self.stiffness
        self.lay_out((1, 1))

    def storage(self, x: Array) -> Array:
        return np.concatenate([self.mass @ part for part in np.split(x, 2)])

    def force(self, x: Array, t: float) -> Array:
        (a, b), reaction = np.split(x, 2), self.reaction(x)
        amount = self.mass @ a
        return np.concatenate([self.diffusion @ a + 4.4 * amount - reaction - self.volumes,
                               self.diffusion @ b - 3.4 * amount + reaction])

    def refresh(self, x: Array) -> None:
        a, b = np.split(x, 2)
        by_a, by_b = self.scaled_mass(2 * a * b - 3.4), self.scaled_mass(a * a)
        own = self.diffusion.data
        for entries, block in zip(self.entries, (own + self.mass.data - by_a, -by_b, by_a,
                                                 own + by_b)):
            self.K.data[entries] = block


class Spinodal(Pair):
    """It solves for mu / unit, so that c alone controls the steps."""
    upper, end, mobility, kappa, unit = (100, 100), 10.0, 5, 2, 100

    def unknowns(self, u: Array) -> Array:
        return u / np.repeat([1, self.unit], u.size // 2)

    def nodal(self, x: Array) -> Array:
        return x * np.repeat([1, self.unit], x.size // 2)

    def initial(self, x: Array, y: Array) -> tuple[Array, Array]:
        a, b = np.pi * x / 100, np.pi * y / 100
        c = 0.5 + 0.02 * sum(np.cos(i * a) * np.cos(j * b) for i, j in ((9, 7), (4, 13), (14, 3)))
        load = self.kappa * (self.stiffness @ c) + self.bulk(c)
        return c, cg(self.mass, load, tol=1e-10, atol=0)[0]

    def couple(self, c: Any, v: Any) -> None:
        self.bulk = self.reading(10 * (c - 0.3) * (0.7 - c) * (1 - 2 * c) * v * dx(degree=4), c)
        self.lay_out((1, 0))
        blocks = (0, self.mobility * self.stiffness.data, 0, -self.mass.data)
        for entries, block in zip(self.entries, blocks):
            self.K.data[entries] = block * self.unit
        SquareBlocks.model = self

    def storage(self, x: Array) -> Array:
        return np.concatenate([self.mass @ x[:x.size // 2], np.zeros(x.size // 2)])

    def force(self, x: Array, t: float) -> Array:
        c, mu = x[:x.size // 2], self.unit * x[x.size // 2:]
        return np.concatenate([self.mobility * (self.stiffness @ mu),
                               self.kappa * (self.stiffness @ c) + self.bulk(c) - self.mass @ mu])

    def refresh(self, x: Array) -> None:
        c = x[:x.size // 2] - 0.5
        self.K.data[self.entries[2]] = (self.kappa * self.stiffness.data
                                        + self.scaled_mass(60 * c * c - 0.8))


class SquareBlocks:
    """The preconditioner of Axelsson and Boyanova: two solves with M + a K, by Cholesky."""
    model: Any = None

    def __init__(self) -> None:
        self.solver = PETSc.PC().create(COMM)
        self.solver.setType("cholesky")
        self.solver.setFactorOrdering("nd")
        self.csr = self.model.mass.copy()
        self.matrix = petsc_view(self.csr)
        self.solver.setOperators(self.matrix)
        self.b, self.x = self.matrix.createVecs()

    def setUp(self, pc: Any) -> None:
        m = self.model
        self.shift = pc.getOperators()[0].getValue(0, 0) / m.mass.data[0]
        self.beta = np.sqrt(m.kappa * self.shift / m.mobility)
        self.csr.data[:] = m.mass.data + m.kappa / self.beta * m.stiffness.data
        self.matrix.assemble()
        self.solver.setUp()

    def solve(self, b: Array) -> Array:
        self.b.array_w[:] = b
        self.solver.apply(self.b, self.x)
        return self.x.array_r.copy()

    def apply(self, pc: Any, r: Any, z: Any) -> None:
        f, g = np.split(r.array_r, 2)
        gap = self.solve(f / self.shift + g / self.beta)
        mu = self.solve(f / self.shift - self.model.mass @ gap)
        z.array_w[:] = np.concatenate([gap + mu, self.beta / self.model.unit * mu])


BLOCKS = ("-ksp_type gmres -ksp_rtol {} -pc_type python "
          "-pc_python_type __main__.SquareBlocks ").format
# The fastest setting found that meets each accuracy, and a time-converged one.
PROBLEMS: dict[str, tuple[type[Pair], Setting, Setting]] = {
    "react2d": (React, Setting(5, BICG(0.03, 0), 5e-4, tolerance=4e-4, first=3e-3, lag=10),
                Setting(5, BICG(0.01, 0), 1e-9, tolerance=1e-8, first=1e-5, lag=10)),
    "spinodal2d": (Spinodal,
                   Setting(4, BLOCKS(1e-3), 1e-4, tolerance=3e-5, first=2e-2, lag=999, drift=3),
                   Setting(5, BLOCKS(1e-4), 1e-9, tolerance=1e-7, first=1e-4, lag=999)),
}


def run(problem: Any, s: Setting) -> tuple[dict[str, Any], Array]:
    """Returns the report, and a column of u(T) for each unknown, sorted by x, then y."""
    options = PETSc.Options()
    for key in options.getAll():
        options.delValue(key)
    options.insertString(s.options)
    SPENT.clear(), CALLS.clear()
    start, m = process_time(), problem(1)
    SPENT["setup"] = process_time() - start - SPENT["jit"]
    steps = run_bdf(m, s)
    seconds = process_time() - start - SPENT.pop("jit")
    return ({"seconds": seconds, "dofs": m.n, "steps": steps, "calls": dict(CALLS),
             "split": {key: round(t, 3) for key, t in SPENT.items()}},
            m.values.reshape(2, -1).T[np.argsort(m.places)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=PROBLEMS)
    parser.add_argument("nodes", type=Path, help="write the unknowns to this NumPy file")
    parser.add_argument("--tight", action="store_true", help="do the time-converged run")
    args = parser.parse_args()
    problem, tuned, tight = PROBLEMS[args.name]
    report, nodes = run(problem, tight if args.tight else tuned)
    np.save(args.nodes, nodes)
    print(json.dumps({"problem": args.name, **report}))


if __name__ == "__main__":
    main()
