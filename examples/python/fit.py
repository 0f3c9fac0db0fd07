"""python3 fit.py

Fits the conductivity k and the heat loss r of a rod, du/dt = k u'' - r u, to the readings of one
sensor with scipy.optimize, and draws the result in fit.png. One solver serves every solve.
"""
import matplotlib.pyplot as plt
import numpy
from numpy.typing import NDArray
from scipy.optimize import least_squares

import paraflux

# The readings are those of the exact solution with k = 0.7 and r = 2, at x = 1/4.
times = numpy.linspace(0.01, 0.1, 10)
readings = sum(numpy.exp(-(0.7 * (n * numpy.pi)**2 + 2) * times) * numpy.sin(n * numpy.pi / 4)
               for n in (1, 2))

solver = paraflux.Solver(paraflux.Problem({
    "mesh": {"shape": "box", "cells": [16]},
    "space.degree": 4,
    "define": {"k": 1, "r": 0},
    "equation": {"flux": "k * p", "source": "-r * u", "initial": "sin(pi * x) + sin(2 * pi * x)"},
    "time.rtol": 1e-9,
    "report.sensor.at": [0.25],
}))


def sensor(k: float, r: float) -> NDArray[numpy.float64]:
    solver.parameters.update(k=k, r=r)
    solver.restart()
    values = []
    for t in times:
        solver.advance(t)
        values.append(solver.report("sensor"))
    return numpy.array(values)


k, r = least_squares(lambda x: sensor(*x) - readings, [1, 1], bounds=(0, 10), diff_step=1e-4).x
print(f"k = {k:.4f}, r = {r:.4f}")

plt.plot(times, readings, "o", label="readings")
plt.plot(times, sensor(k, r), label="fit")
plt.xlabel("t")
plt.legend()
plt.savefig("fit.png")
