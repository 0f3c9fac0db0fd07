#!/usr/bin/env python3
"""Writes the raw layers of the Fortran, Julia and Python bindings from include/paraflux.h."""
import textwrap
from pathlib import Path

from header import HEADER, ROOT, Argument, Function, Header, parse

NOTICE = "paraflux.h, one to one. bindings/generate.py writes this file: do not edit it."
FORTRAN_TYPES = {"int": "integer(c_int)", "int64_t": "integer(c_int64_t)",
                 "double": "real(c_double)", "char": "character(kind=c_char)"}
JULIA_TYPES = {"int": "Cint", "int64_t": "Int64", "double": "Cdouble", "char": "UInt8",
               "void": "Cvoid"}
PYTHON_TYPES = {"int": "c_int", "int64_t": "c_int64", "double": "c_double", "void": "None",
                "const char*": "c_char_p", "char*": "c_char_p", "void*": "c_void_p"}


def wrap(line: str, indent: int, continuation: str = "") -> list[str]:
    lines = textwrap.wrap(line, 98, initial_indent=" " * indent,
                          subsequent_indent=" " * (indent + 4))
    return [part + continuation for part in lines[:-1]] + lines[-1:]


def pointee(c_type: str) -> str:
    return c_type.replace("const", "").strip("* ")


def fortran_name(function: Function) -> str:
    return function.name.replace("paraflux_", "c_", 1)


def fortran_declaration(argument: Argument, following: str) -> str:
    """An array to be filled has a plural name, or its capacity is the `following` argument."""
    c_type, name = argument
    if c_type.endswith("_callback"):
        return f"type(c_funptr), value :: {name}"
    if c_type.endswith("* const*"):
        return f"type(c_ptr), intent(in) :: {name}(*)"
    if c_type.endswith("**"):
        return f"type(c_ptr), intent(out) :: {name}"
    if not c_type.endswith("*"):
        return f"{FORTRAN_TYPES[c_type]}, value :: {name}"
    if pointee(c_type) == "void" or pointee(c_type).startswith("paraflux_"):
        return f"type(c_ptr), value :: {name}"
    element = FORTRAN_TYPES[pointee(c_type)]
    if c_type.startswith("const "):
        return f"{element}, intent(in) :: {name}(*)"
    # Not intent(out): a call that fails leaves it as it was.
    plural = name.endswith("s") and name != "status"
    shape = "(*)" if plural or following.endswith("capacity") else ""
    return f"{element}, intent(inout) :: {name}{shape}"


def fortran_interface(function: Function, label: str) -> list[str]:
    kind = "subroutine" if function.result == "void" else "function"
    names = [argument.name for argument in function.arguments]
    body = ["import"]
    body += [fortran_declaration(*pair) for pair in zip(function.arguments, names[1:] + [""])]
    if kind == "function":
        result = "type(c_ptr)" if "*" in function.result else FORTRAN_TYPES[function.result]
        body.append(f"{result} :: {fortran_name(function)}")
    opening = f"{kind} {fortran_name(function)}({', '.join(names)}) bind(c{label})"
    return wrap(opening, 4, " &") + [" " * 6 + line for line in body] + [f"    end {kind}"]


def fortran(header: Header) -> str:
    lines = [f"! {NOTICE}", "module paraflux_constants", "  implicit none"]
    lines += [f"  integer, parameter :: {n} = {value}" for n, value in header.constants.items()]
    lines += ["end module", "", "module paraflux_c", "  use, intrinsic :: iso_c_binding",
              "  implicit none", "", "  abstract interface"]
    for callback in header.callbacks:
        lines += fortran_interface(callback, "")
    lines += ["  end interface", "", "  interface"]
    for function in header.functions:
        lines += fortran_interface(function, f', name="{function.name}"')
    return "\n".join(lines + ["  end interface", "end module", ""])


def julia_type(c_type: str) -> str:
    if c_type == "const char*":
        return "Cstring"
    if c_type.endswith("_callback"):
        return "Ptr{Cvoid}"
    base, depth = pointee(c_type), c_type.count("*")
    return "Ptr{" * depth + (base if "paraflux_" in base else JULIA_TYPES[base]) + "}" * depth


def julia_signature(function: Function) -> str:
    types = [julia_type(argument.type) for argument in function.arguments]
    return f"{julia_type(function.result)}, ({', '.join(types)}{',' if len(types) == 1 else ''})"


def julia(header: Header) -> str:
    lines = [f"# {NOTICE}", "module Raw", "", "import Libdl", "",
             f'const soname = "libparaflux.so.{header.constants["PARAFLUX_VERSION_MAJOR"]}"', "",
             "# Given a name, `ccall` may load an installed copy beside the one that is open.",
             "const library = Ref{Ptr{Cvoid}}(C_NULL)",
             "address(name) = Libdl.dlsym(library[], name)", ""]
    lines += [f"const {name} = {value}" for name, value in header.constants.items()] + [""]
    lines += [f"struct {handle} end" for handle in header.handles]
    for callback in header.callbacks:
        lines += ["", f"macro {callback.name}(f)",
                  f"    esc(:(@cfunction($f, {julia_signature(callback)})))", "end"]
    for function in header.functions:
        names = ["end_" if a.name == "end" else a.name for a in function.arguments]
        call = [f"address(:{function.name})", julia_signature(function), *names]
        lines += ["", *wrap(f"function {function.name}({', '.join(names)})", 0),
                  *wrap(f"ccall({', '.join(call)})", 4), "end"]
    return "\n".join(lines + ["", "end", ""])


def python_type(c_type: str) -> str:
    if c_type.endswith("_callback"):
        return "c_void_p"
    if c_type in PYTHON_TYPES:
        return PYTHON_TYPES[c_type]
    if pointee(c_type).startswith("paraflux_"):
        return "c_void_p" if c_type.count("*") == 1 else "POINTER(c_void_p)"
    return f"POINTER({PYTHON_TYPES[pointee(c_type)]})"


def python_signature(function: Function) -> list[str]:
    types = [function.result, *(argument.type for argument in function.arguments)]
    return textwrap.wrap(", ".join(map(python_type, types)), 90)


def python(header: Header) -> str:
    lines = [f'"""{NOTICE}"""', "from ctypes import CFUNCTYPE, POINTER, c_char_p, c_double, c_int, "
             "c_int64, c_void_p", "from typing import Any", ""]
    lines += [f"{name} = {value}" for name, value in header.constants.items()]
    for callback in header.callbacks:
        lines += ["", f"{callback.name} = CFUNCTYPE("]
        lines += [" " * 4 + line for line in python_signature(callback)] + [")"]
    lines += ["", "# The type of the result, then those of the arguments.",
              "SIGNATURES: dict[str, list[Any]] = {"]
    for function in header.functions:
        lines += [f'    "{function.name}": [']
        lines += [" " * 8 + line for line in python_signature(function)]
        lines[-1] += "],"
    return "\n".join(lines + ["}", ""])


def raw_layers(header: Header) -> dict[Path, str]:
    return {ROOT / "bindings/fortran/raw.f90": fortran(header),
            ROOT / "bindings/julia/src/raw.jl": julia(header),
            ROOT / "bindings/python/paraflux/raw.py": python(header)}


if __name__ == "__main__":
    for path, text in raw_layers(parse(HEADER.read_text())).items():
        path.write_text(text)
