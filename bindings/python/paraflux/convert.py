"""Statuses, strings and arrays, as they cross between C and Python."""
import ctypes
import os
from typing import Any, Callable, Literal, Union

import numpy
from numpy.typing import ArrayLike, NDArray

from . import raw
from .errors import BY_STATUS, BadArgument, Error
from .loading import lib

Reals = NDArray[numpy.float64]
Integers = NDArray[numpy.int64]
FilePath = Union[str, "os.PathLike[str]"]
Name = Union[str, int]  # a tag may stand for its name
Layout = Literal["nodes", "cells"]
Call = Callable[..., None]  # runs a C function on some arguments, and raises if it fails


def error_of(status: int) -> Error:
    """With the message of this thread's last call."""
    error = BY_STATUS.get(status, Error)(lib.paraflux_last_error().decode(errors="replace"))
    error.status = lib.paraflux_status_name(status).decode()
    return error


def bad_argument(message: str) -> BadArgument:
    error = BadArgument(message)
    error.status = "bad_argument"
    return error


def call(function: Any, *arguments: Any) -> None:
    status = function(*arguments)
    if status != raw.PARAFLUX_OK:
        raise error_of(status)


def encode(text: Union[Name, FilePath]) -> bytes:
    if isinstance(text, os.PathLike):
        data = os.fsencode(text)
    else:
        data = str(text).encode(errors="surrogateescape")
    if b"\0" in data:
        raise bad_argument(f"{text!r} holds a zero byte")
    return data


def result(kind: Any, caller: Call, function: Any, *arguments: Any) -> Any:
    """Of a function whose last argument receives a value of the ctypes type `kind`."""
    value = kind()
    caller(function, *arguments, ctypes.byref(value))
    return value.value


def text_result(caller: Call, function: Any, *arguments: Any) -> str:
    buffer = ctypes.create_string_buffer(
        result(ctypes.c_int64, caller, function, *arguments, None, 0) + 1)
    caller(function, *arguments, buffer, len(buffer), None)
    return buffer.value.decode(errors="replace")


def array_result(dtype: type, caller: Call, function: Any, *arguments: Any) -> NDArray[Any]:
    """Of a function that tells its length, as one that fills a string does."""
    values: NDArray[Any] = numpy.empty(
        result(ctypes.c_int64, caller, function, *arguments, None, 0), dtype)
    caller(function, *arguments, *sized(values), None)
    return values


def reals(values: ArrayLike) -> Reals:
    return numpy.asarray(values).astype(numpy.float64, order="C", casting="same_kind", copy=False)


def integers(values: ArrayLike) -> Integers:
    array = numpy.asarray(values)
    whole = array.astype(numpy.int64, order="C")
    if array.dtype.kind not in "iu" and not numpy.array_equal(array, whole):
        raise bad_argument("vertex numbers and tags must be whole numbers")
    return whole


def pointer(array: NDArray[Any]) -> Any:
    """It keeps the array alive."""
    kind: Any = ctypes.c_double if array.dtype == numpy.float64 else ctypes.c_int64
    return array.ctypes.data_as(ctypes.POINTER(kind))


def sized(array: NDArray[Any]) -> tuple[Any, int]:
    return pointer(array), array.size


def table_arguments(x: ArrayLike, y: ArrayLike) -> tuple[Any, Any, int]:
    x, y = reals(x), reals(y)
    if x.ndim != 1 or x.shape != y.shape:
        raise bad_argument(f"x and y must be vectors of one length, not {x.shape} and {y.shape}")
    return pointer(x), pointer(y), x.size


def layout_code(layout: Layout) -> int:
    codes = {"nodes": raw.PARAFLUX_AT_NODES, "cells": raw.PARAFLUX_ON_CELLS}
    if layout not in codes:
        raise bad_argument(f"the layout is 'nodes' or 'cells', not {layout!r}")
    return codes[layout]
