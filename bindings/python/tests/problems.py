"""Problems with closed forms."""
import math
from typing import Any

from paraflux import Problem


def sine(keys: Any = None) -> Problem:
    """u = exp(-k pi^2 t) sin(pi x)"""
    return Problem({
        "mesh": {"shape": "box", "cells": [16]}, "space.degree": 4, "define.k": 1,
        "equation": {"flux": "k * p", "initial": "sin(pi * x)"},
        "time": {"end": 0.1, "rtol": 1e-8}, "report.middle.at": [0.5]}).update(keys or {})


def peak(t: float, k: float = 1) -> float:
    return math.exp(-k * math.pi**2 * t)
