"""Reads the declarations of include/paraflux.h."""
import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
HEADER = ROOT / "include/paraflux.h"


class Argument(NamedTuple):
    type: str  # such as "const double*"
    name: str


class Function(NamedTuple):
    result: str
    name: str
    arguments: list[Argument]


class Header(NamedTuple):
    constants: dict[str, int]
    handles: list[str]
    callbacks: list[Function]
    functions: list[Function]


def _function(result: str, name: str, arguments: str) -> Function:
    pairs = [] if arguments == "void" else [a.strip().rsplit(" ", 1) for a in arguments.split(",")]
    return Function(result, name, [Argument(*pair) for pair in pairs])


def parse(text: str) -> Header:
    """Raises ValueError at a declaration of an unknown form, so that none is passed over."""
    text = re.sub(r"/\*.*?\*/|#ifdef __cplusplus.*?#endif", "", text, flags=re.S)
    defines = re.findall(r"^#define (\w+) +(\S.*)$", text, flags=re.M)
    header = Header({name: int(value) for name, value in defines}, [], [], [])
    for statement in re.sub(r"^#.*$", "", text, flags=re.M).split(";"):
        statement = " ".join(statement.split()).replace("( ", "(")
        if match := re.fullmatch(r"enum \{(.*?),? \}", statement):
            for entry in match[1].split(","):
                name, value = entry.split("=")
                header.constants[name.strip()] = int(value)
        elif match := re.fullmatch(r"typedef struct (\w+) \1", statement):
            header.handles.append(match[1])
        elif match := re.fullmatch(r"typedef (.+) \(\*(\w+)\)\((.*)\)", statement):
            header.callbacks.append(_function(*match.groups()))
        elif match := re.fullmatch(r"(.+) (\w+)\((.*)\)", statement):
            header.functions.append(_function(*match.groups()))
        elif statement:
            raise ValueError(f"cannot read the declaration '{statement}'")
    return header
