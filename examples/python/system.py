"""python3 system.py

Two species on a disk: a diffuses and turns into b, which stays where it is made. The host reads
both as arrays, and draws them in system.png. No a leaves, so its total falls as exp(-t).
"""
import matplotlib.pyplot as plt

import paraflux

solver = paraflux.Solver(paraflux.Problem({
    "mesh": {"shape": "ball", "dimension": 2, "cells": 8},
    "unknown.a": {"flux": "0.1 * grad(a)", "source": "-a", "initial": "exp(-9 * (x^2 + y^2))"},
    "unknown.b": {"source": "a", "initial": 0},
    "boundary.default.a.inflow": 0,
}))
start = solver.integrate("a")
solver.advance(1.0)
print(f"a: {solver.integrate('a') / start:.4f}, b: {solver.integrate('b') / start:.4f}")

x, y = solver.nodes.T
triangles = solver.cells[:, :3]  # the vertices of a cell come first
figure, panels = plt.subplots(1, 2, figsize=(10, 4))
for name, panel in zip(solver.names("unknowns"), panels):
    figure.colorbar(panel.tricontourf(x, y, triangles, solver.unknown(name), 20), ax=panel)
    panel.set(title=name, aspect="equal")
figure.savefig("system.png")
