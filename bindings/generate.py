#!/usr/bin/env python3
"""Writes the raw layers of the Fortran and Julia bindings from include/paraflux.h."""
import textwrap
from pathlib import Path

from header import HEADER, ROOT, Argument, Function, Header, parse

NOTICE = "paraflux.h, one to one. bindings/generate.py writes this file: do not edit it."
FORTRAN_TYPES = {"int": "integer(c_int)", "int64_t": "integer(c_int64_t)",
                 "double": "real(c_double)", "char": "character(kind=c_char)"}
JULIA_TYPES = {"int": "Cint", "int64_t": "Int64", "double": "Cdouble", "char": "UInt8",
               "void": "Cvoid"}


def wrap(line: str, indent: int, continuation: str = "") -> list[str]:
    lines = textwrap.wrap(line, 98, initial_indent=" " * indent,
                          subsequent_indent=" " * (indent + 4))
    return [part + continuation for part in lines[:-1]] + lines[-1:]


def pointee(c_type: str) -> str:
    return c_type.removeprefix("const ").rstrip("*")


def fortran_name(function: Function) -> str:
    return function.name.replace("paraflux_", "c_", 1)


def fortran_declaration(argument: Argument, following: str) -> str:
    """`following` names the next argument: an array to be filled comes before its capacity."""
    c_type, name = argument
    if c_type.endswith("_callback"):
        return f"type(c_funptr), value :: {name}"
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
    return f"{element}, intent(inout) :: {name}{'(*)' if following.endswith('capacity') else ''}"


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


def raw_layers(header: Header) -> dict[Path, str]:
    return {ROOT / "bindings/fortran/raw.f90": fortran(header),
            ROOT / "bindings/julia/src/raw.jl": julia(header)}


if __name__ == "__main__":
    for path, text in raw_layers(parse(HEADER.read_text())).items():
        path.write_text(text)
