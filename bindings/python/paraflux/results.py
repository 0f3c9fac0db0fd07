"""Results with several parts, as plain data."""
from ctypes import byref, c_double, c_int
from dataclasses import dataclass
from typing import NamedTuple

import numpy

from .convert import Call, Reals, array_result, encode, result, text_result
from .loading import lib


class Flow(NamedTuple):
    total: float  # since the start
    rate: float


class NodalFlows(NamedTuple):
    totals: Reals
    rates: Reals


class Event(NamedTuple):
    name: str
    t: float


class Norm(NamedTuple):
    errors: Reals
    order: float  # NaN, unless two levels lie above round-off
    predicted: float
    missed: bool


@dataclass(frozen=True)
class Study:
    """Of convergence. Each array has a value for each level, from coarse to fine."""
    step: Reals
    steps: Reals
    h: Reals
    dofs: Reals
    w1inf: Norm
    max_regularity: Norm
    l2: Norm
    energy: Norm
    text: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Fit:
    """`correlation` has the parameters in the order of `values`."""
    values: dict[str, float]
    stderr: dict[str, float]
    correlation: Reals
    rms: float
    runs: int
    text: str

    def __str__(self) -> str:
        return self.text


def read_study(caller: Call) -> Study:
    def values(name: str) -> Reals:
        return array_result(numpy.float64, caller, lib.paraflux_solver_study_values, encode(name))

    def norm(name: str) -> Norm:
        order, predicted = c_double(), c_double()
        missed = result(c_int, caller, lib.paraflux_solver_study_order, encode(name), byref(order),
                        byref(predicted))
        return Norm(values(name), order.value, predicted.value, bool(missed))

    return Study(values("step"), values("steps"), values("h"), values("dofs"), norm("w1inf"),
                 norm("max_regularity"), norm("l2"), norm("energy"),
                 text_result(caller, lib.paraflux_solver_study_text))


def read_fit(caller: Call, names: list[str]) -> Fit:
    def values(name: str) -> Reals:
        return array_result(numpy.float64, caller, lib.paraflux_solver_fit_values, encode(name))

    return Fit(dict(zip(names, values("value").tolist())),
               dict(zip(names, values("stderr").tolist())),
               values("correlation").reshape(len(names), len(names)), float(values("rms")[0]),
               int(values("runs")[0]), text_result(caller, lib.paraflux_solver_fit_text))
