"""Reading and changing the state of a solver. Arrays that come out are copies."""
from ctypes import byref, c_double, c_int
from typing import Any, Iterator, Mapping, Optional

import numpy
from numpy.typing import ArrayLike

from . import raw
from .convert import (Integers, Layout, Name, Reals, array_result, bad_argument, encode,
                      layout_code, pointer, reals, result, sized, table_arguments, text_result)
from .errors import BadArgument, UnknownParameter
from .handle import SolverHandle
from .loading import lib
from .results import Event, Flow, NodalFlows

OUTCOMES = {raw.PARAFLUX_UNFINISHED: "unfinished", raw.PARAFLUX_REACHED_END: "reached_end",
            raw.PARAFLUX_STOPPED: "stopped", raw.PARAFLUX_STEADY: "steady"}
BALANCE_ITEMS = ("stored", "source", "inflow", "bounds", "imbalance")


class Parameters(Mapping[str, float]):
    """The numbers under `define`. A new value holds from the current time on."""

    def __init__(self, solver: SolverHandle) -> None:
        self._solver = solver

    def __getitem__(self, name: str) -> float:
        self._solver._open_handle()
        try:
            return result(c_double, self._solver._call, lib.paraflux_solver_get_parameter,
                          encode(name))
        except BadArgument as error:
            unknown = UnknownParameter(*error.args)
            unknown.status = error.status
            raise unknown from None

    def __setitem__(self, name: str, value: float) -> None:
        self[name]  # a KeyError if there is none
        self._solver._call(lib.paraflux_solver_set_parameter, encode(name), float(value))

    def __iter__(self) -> Iterator[str]:
        return iter(self._solver.names("parameters"))

    def __len__(self) -> int:
        return self._solver.count("parameters")

    def __repr__(self) -> str:
        return repr(dict(self))

    def update(self, values: Any = (), **more: float) -> None:
        for name, value in dict(values, **more).items():
            self[name] = value


class SolverState(SolverHandle):
    def _real(self, function: Any, *names: Name) -> float:
        return result(c_double, self._call, function, *map(encode, names))

    def _filled(self, array: Any, function: Any, *names: Name) -> Any:
        self._call(function, *map(encode, names), *sized(array))
        return array

    def _shape(self) -> tuple[int, ...]:
        nodes, unknowns = self.count("nodes"), self.count("components")
        return (nodes,) if unknowns == 1 else (nodes, unknowns)

    @property
    def t(self) -> float:
        """The time of the state."""
        return self._real(lib.paraflux_solver_time)

    @property
    def time_span(self) -> tuple[float, float]:
        """`time.start` and `time.end`."""
        start = c_double()
        end = result(c_double, self._call, lib.paraflux_solver_time_span, byref(start))
        return start.value, end

    @property
    def outcome(self) -> str:
        """"unfinished", "reached_end", "stopped" by `time.stop_when`, or "steady"."""
        return OUTCOMES.get(result(c_int, self._call, lib.paraflux_solver_finished), "finished")

    @property
    def finished(self) -> bool:
        """Whether the run has finished. `outcome` says why."""
        return self.outcome != "unfinished"

    @property
    def warnings(self) -> list[str]:
        """All so far."""
        return self.names("warnings")

    @property
    def events(self) -> list[Event]:
        """Those that have fired, in order."""
        return [Event(name, result(c_double, self._call, lib.paraflux_solver_event_time, index))
                for index, name in enumerate(self.names("events"))]

    @property
    def parameters(self) -> Parameters:
        """The numbers under `define`, to read and to set."""
        return Parameters(self)

    @property
    def nodes(self) -> Reals:
        """A row of coordinates for each node. The vertices come first, as in `set_mesh`."""
        shape = self.count("nodes"), self.count("dimension")
        return self._filled(numpy.empty(shape), lib.paraflux_solver_get_nodes)

    @property
    def cells(self) -> Integers:
        """A row of node numbers for each simplex. Its vertices come first."""
        shape = self.count("cells"), self.count("nodes_per_cell")
        return self._filled(numpy.empty(shape, numpy.int64), lib.paraflux_solver_get_cells)

    @property
    def solution(self) -> Reals:
        """The value at each node; for a system, a row of the unknowns. It may be assigned to."""
        return self._filled(numpy.empty(self._shape()), lib.paraflux_solver_get_solution)

    @solution.setter
    def solution(self, values: ArrayLike) -> None:
        array = reals(values)
        if array.shape != self._shape():
            raise bad_argument(f"the solution has the shape {self._shape()}, not {array.shape}")
        self._filled(array, lib.paraflux_solver_set_solution)

    def unknown(self, name: str) -> Reals:
        """One unknown at each node."""
        values = numpy.empty(self.count("nodes"))
        return self._filled(values, lib.paraflux_solver_get_unknown, name)

    def set_unknown(self, name: str, values: ArrayLike) -> None:
        """Replaces one unknown at the current time."""
        self._filled(reals(values), lib.paraflux_solver_set_unknown, name)

    def set_field(self, name: str, values: ArrayLike, layout: Layout = "nodes") -> None:
        """Replaces a field of the problem, from the current time on."""
        self._call(lib.paraflux_solver_set_field, encode(name), layout_code(layout),
                   *sized(reals(values)))

    def set_table(self, name: str, x: ArrayLike, y: ArrayLike) -> None:
        """Replaces a table of the problem, from the current time on."""
        self._call(lib.paraflux_solver_set_table, encode(name), *table_arguments(x, y))

    def describe(self) -> str:
        """Lines for people to read, on the mesh, the boundary parts and the method."""
        return text_result(self._call, lib.paraflux_solver_describe)

    def report(self, name: str) -> float:
        """The current value of `report.NAME`."""
        return self._real(lib.paraflux_solver_report, name)

    @property
    def reports(self) -> dict[str, float]:
        """Every report, by name."""
        return {name: self.report(name) for name in self.names("reports")}

    def statistic(self, name: str) -> float:
        """A figure of the run so far, such as "steps"."""
        return self._real(lib.paraflux_solver_statistic, name)

    @property
    def statistics(self) -> dict[str, float]:
        """Every statistic, by name."""
        return {name: self.statistic(name) for name in self.names("statistics")}

    def evaluate(self, expression: str, points: ArrayLike) -> Any:
        """A scalar expression: a float at one point, or an array for points with the coordinates on
        their last axis. In 1D that axis may be left out."""
        places, dimension = reals(points), self.count("dimension")
        if dimension == 1 and (places.ndim < 2 or places.shape[-1] != 1):
            places = places[..., None]
        if places.shape[-1:] != (dimension,):
            raise bad_argument(f"a point has {dimension} coordinates; the shape is {places.shape}")
        values = numpy.empty(places.shape[:-1])
        self._call(lib.paraflux_solver_evaluate, encode(expression), *sized(places), *sized(values))
        return values if values.ndim else float(values)

    def integrate(self, expression: str, over: Name = "") -> float:
        """Over the domain, or over a region, a boundary part or a group of the mesh."""
        return self._real(lib.paraflux_solver_integrate, expression, over)

    def balance(self, unknown: str = "") -> dict[str, float]:
        """The amounts since the start: stored, source, inflow, bounds and imbalance."""
        return {item: self._real(lib.paraflux_solver_balance, unknown, item)
                for item in BALANCE_ITEMS}

    def flow(self, part: Name, unknown: Optional[str] = None) -> Flow:
        """What has entered through a boundary part since the start, and its rate now."""
        total, rate = c_double(), c_double()
        if unknown is None:
            self._call(lib.paraflux_solver_flow, encode(part), byref(total), byref(rate))
        else:
            self._call(lib.paraflux_solver_unknown_flow, encode(unknown), encode(part),
                       byref(total), byref(rate))
        return Flow(total.value, rate.value)

    def part_nodes(self, part: Name, unknown: str = "") -> Integers:
        """The numbers of a boundary part's nodes. The next four calls have a value for each."""
        return array_result(numpy.int64, self._call, lib.paraflux_solver_part_nodes,
                            encode(unknown), encode(part))

    def part_values(self, part: Name, unknown: str = "") -> Reals:
        """The solution on a part."""
        values = numpy.empty(len(self.part_nodes(part, unknown)))
        return self._filled(values, lib.paraflux_solver_get_part_values, unknown, part)

    def set_part_values(self, part: Name, values: ArrayLike, unknown: str = "") -> None:
        """Replaces the data of a Dirichlet part, from the current time on."""
        self._filled(reals(values), lib.paraflux_solver_set_part_values, unknown, part)

    def part_flows(self, part: Name, unknown: str = "") -> NodalFlows:
        """Each node's share of `flow(part)`."""
        totals, rates = numpy.empty((2, len(self.part_nodes(part, unknown))))
        self._call(lib.paraflux_solver_get_part_flows, encode(unknown), encode(part),
                   pointer(totals), *sized(rates))
        return NodalFlows(totals, rates)

    def set_part_flows(self, part: Name, rates: ArrayLike, unknown: str = "") -> None:
        """Sets what enters at each node of an inflow part, from the current time on."""
        self._filled(reals(rates), lib.paraflux_solver_set_part_flows, unknown, part)

    def sensitivity(self, report: str, parameter: str) -> float:
        """The derivative of a report by one of `sensitivity.parameters`."""
        return self._real(lib.paraflux_solver_sensitivity, report, parameter)

    def solution_sensitivity(self, parameter: str) -> Reals:
        """The derivative of the solution by one of `sensitivity.parameters`."""
        values = numpy.empty(self._shape())
        return self._filled(values, lib.paraflux_solver_get_sensitivity, parameter)

    def observe(self, report: str, weight: float = 1.0) -> None:
        """Adds `weight` times the report, as it is now, to the sum that `gradient(None, by)`
        differentiates."""
        self._call(lib.paraflux_solver_observe, encode(report), float(weight))

    def gradient(self, report: Optional[str], by: str) -> Reals:
        """Of a report, by each value of a field or table in `sensitivity.parameters`."""
        return array_result(numpy.float64, self._call, lib.paraflux_solver_gradient,
                            encode(report or ""), encode(by))
