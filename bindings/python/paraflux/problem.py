"""A problem: keys, and a host's arrays."""
import json
import os
from ctypes import c_int, c_void_p
from typing import Any, Mapping, Optional

import numpy
from numpy.typing import ArrayLike

from . import raw
from .callbacks import Law, LawFunction, relay_law
from .convert import (FilePath, Layout, bad_argument, call, encode, integers, layout_code, reals,
                      result, sized, table_arguments)
from .loading import lib


def toml_of(value: Any) -> str:
    if isinstance(value, (str, os.PathLike)):
        return json.dumps(os.fspath(value), ensure_ascii=False)
    if isinstance(value, (bool, numpy.bool_)):
        return "true" if value else "false"
    if isinstance(value, (int, numpy.integer)):
        return str(value)
    if isinstance(value, (list, tuple, numpy.ndarray)):
        return f"[{', '.join(map(toml_of, value))}]"
    return repr(float(value))


def rows(what: str, array: Any) -> Any:
    """A vector is taken as a column."""
    if array.ndim not in (1, 2):
        raise bad_argument(f"{what} must have one row for each item, not the shape {array.shape}")
    return array[:, None] if array.ndim == 1 else array


class Problem:
    """A set of keys, as in a problem file. `keys` is as for `update`.

    `problem[key] = value` sets a key, `key in problem` asks for it, and `del problem[key]` removes
    it with all keys below it.
    """

    _handle: Optional[int] = None

    def __init__(self, keys: Optional[Mapping[str, Any]] = None) -> None:
        self._handle = result(c_void_p, call, lib.paraflux_problem_create)
        self._laws: dict[str, Law] = {}
        self.update(keys or {})

    @classmethod
    def _made_by(cls, function: Any, argument: Any) -> "Problem":
        problem = cls.__new__(cls)
        problem._handle = result(c_void_p, call, function, argument)
        problem._laws = {}
        return problem

    @classmethod
    def load(cls, path: FilePath) -> "Problem":
        """From a TOML file. Paths in it are relative to the file."""
        return cls._made_by(lib.paraflux_problem_load, encode(path))

    @classmethod
    def parse(cls, text: str) -> "Problem":
        """From the text of such a file."""
        return cls._made_by(lib.paraflux_problem_parse, encode(text))

    def copy(self) -> "Problem":
        """An independent problem."""
        twin = self._made_by(lib.paraflux_problem_copy, self._handle)
        twin._laws = dict(self._laws)
        return twin

    __copy__ = copy

    def __deepcopy__(self, seen: object) -> "Problem":
        return self.copy()

    def __reduce__(self) -> str:
        raise TypeError("a problem cannot be pickled; send its keys or its path instead")

    def __del__(self, destroy: Any = lib.paraflux_problem_destroy) -> None:
        destroy(self._handle)  # `lib` may be gone when the interpreter ends

    def update(self, keys: Mapping[str, Any]) -> "Problem":
        """Sets keys, which may be dotted or nested.

        A value is a number, a list or array, a path, a mapping, None to remove the key, or a
        string, which is read as TOML if it can be.
        """
        for key, value in keys.items():
            self[key] = value
        return self

    def __setitem__(self, key: str, value: Any) -> None:
        if value is None:
            del self[key]
        elif isinstance(value, Mapping):
            self.update({f"{key}.{name}": inner for name, inner in value.items()})
        elif isinstance(value, str):
            call(lib.paraflux_problem_set, self._handle, encode(key), encode(value))
        else:
            self._set_data(key, value)

    def _set_data(self, key: str, value: Any) -> None:
        try:
            array = numpy.asarray(value)
            text = None if array.dtype.kind in "iuf" else toml_of(value)
        except (TypeError, ValueError):
            raise TypeError(f"{key}: a key cannot take the value {value!r}") from None
        if text is not None:
            call(lib.paraflux_problem_set, self._handle, encode(key), encode(text))
        elif array.ndim == 0:
            call(lib.paraflux_problem_set_real, self._handle, encode(key), float(array))
        else:
            call(lib.paraflux_problem_set_reals, self._handle, encode(key), *sized(reals(array)))

    def __delitem__(self, key: str) -> None:
        call(lib.paraflux_problem_unset, self._handle, encode(key))

    def __contains__(self, key: str) -> bool:
        return bool(result(c_int, call, lib.paraflux_problem_has, self._handle, encode(key)))

    def set_mesh(self, coordinates: ArrayLike, cells: ArrayLike, *,
                 cell_tags: Optional[ArrayLike] = None, facets: Optional[ArrayLike] = None,
                 facet_tags: Optional[ArrayLike] = None) -> None:
        """Replaces the mesh. Each vertex, cell and facet is a row, and vertices count from 0.

        The cells with tag 7 make `region.7`, and the facets with tag 7 make `boundary.7`.
        """
        if (facets is None) != (facet_tags is None):
            raise bad_argument("facets and facet_tags come together")
        vertices, corners = rows("coordinates", reals(coordinates)), rows("cells", integers(cells))
        call(lib.paraflux_problem_set_mesh, self._handle, vertices.shape[1], *sized(vertices),
             corners.shape[1], *sized(corners))
        if cell_tags is not None:
            call(lib.paraflux_problem_set_cell_tags, self._handle, *sized(integers(cell_tags)))
        if facets is not None and facet_tags is not None:
            corners = rows("facets", integers(facets))
            call(lib.paraflux_problem_set_facet_tags, self._handle, corners.shape[1],
                 *sized(corners), *sized(integers(facet_tags)))

    def set_table(self, name: str, x: ArrayLike, y: ArrayLike) -> None:
        """Defines the function `name(..)` of expressions by its values `y` at `x`."""
        call(lib.paraflux_problem_set_table, self._handle, encode(name), *table_arguments(x, y))

    def set_field(self, name: str, values: ArrayLike, layout: Layout = "nodes") -> None:
        """Data in space: a value for each vertex or node, or for each cell."""
        call(lib.paraflux_problem_set_field, self._handle, encode(name), layout_code(layout),
             *sized(reals(values)))

    def set_law(self, name: str, function: LawFunction, arguments: int = 1) -> None:
        """Defines the function `name(..)` of expressions in Python.

        It gets an array for each argument, and returns the values, followed by the derivative by
        each argument: `lambda u: (1 + u**2, 2 * u)`.
        """
        law = Law(function, arguments)
        call(lib.paraflux_problem_set_law, self._handle, encode(name), arguments, relay_law,
             id(law))
        self._laws[name] = law

    def set_communicator(self, communicator: Any) -> None:
        """The ranks that share a solver: a communicator of mpi4py, a Fortran handle, or None."""
        handle = communicator.py2f() if hasattr(communicator, "py2f") else communicator
        call(lib.paraflux_problem_set_communicator, self._handle,
             raw.PARAFLUX_SERIAL if handle is None else handle)
