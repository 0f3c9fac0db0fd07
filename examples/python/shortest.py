"""python3 shortest.py

The heat equation on a line. The peak of sin(pi x) decays to exp(-pi^2 t).
"""
import paraflux

solver = paraflux.solve(paraflux.Problem({
    "mesh": {"shape": "box", "cells": [32]},
    "equation": {"flux": "p", "initial": "sin(pi * x)"},
    "time.end": 0.1,
}))
print(f"{solver.evaluate('u', 0.5):.6f}")
