#!/usr/bin/env python3
"""The ABI gate: `gate.py check LIBRARY`, and `gate.py renew` after an addition to the header.

The library has no debug information, so libabigail reads the types from a stand-in that is made
from the header and linked with the library's version script. The library, which is compiled against
the same header, must then export the very symbols of the stand-in.
"""
import os
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "bindings"))
from header import HEADER, ROOT, parse  # noqa: E402

BASELINE = ROOT / "abi/libparaflux.abi"
CONSTANT = "paraflux_constant_"


def output(*words: object, folder: str = ".") -> str:
    return subprocess.check_output([str(word) for word in words], cwd=folder, text=True)


def build_stand_in(text: str, folder: str) -> str:
    header = parse(text)
    lines = [text]
    for result, name, arguments in header.functions:
        listed = ", ".join(" ".join(argument) for argument in arguments) or "void"
        lines.append(f"{result} {name}({listed}) {{ __builtin_trap(); }}")
    # A constant shows as the size of an array.
    lines += [f"char {CONSTANT}{name}[100 + {name}];" for name in header.constants
              if not name.startswith("PARAFLUX_VERSION_")]
    Path(folder, "paraflux.c").write_text("\n".join(lines))
    soname = f"libparaflux.so.{header.constants['PARAFLUX_VERSION_MAJOR']}"
    output(os.environ.get("CC", "cc"), "-g", "-shared", "-fPIC", "-nostdlib", "paraflux.c",
           "-o", soname, f"-Wl,-soname,{soname}",
           f"-Wl,--version-script={ROOT}/lib/api/paraflux.map", folder=folder)
    return f"{folder}/{soname}"


def description(text: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        return output("abidw", "--no-corpus-path", "--no-comp-dir-path", "--no-show-locs",
                      "--no-architecture", "--no-elf-needed", "--no-parameter-names",
                      "--type-id-style", "hash", build_stand_in(text, folder))


def breaks(text: str) -> str:
    """What a header of this text has changed or removed since the baseline, or ""."""
    with tempfile.NamedTemporaryFile("w") as current:
        current.write(description(text))
        current.flush()
        # To libabigail, a handle of another type is "harmless".
        done = subprocess.run(["abidiff", "--no-added-syms", "--harmless", "--redundant",
                               str(BASELINE), current.name], capture_output=True, text=True)
    return f"abidiff gave {done.returncode}:\n{done.stdout}{done.stderr}" if done.returncode else ""


def exports(library: object) -> set[str]:
    symbols = output("nm", "--dynamic", "--defined-only", "--extern-only", "--format=just-symbols",
                     library).split()
    sonames = [line for line in output("objdump", "-p", library).splitlines() if "SONAME" in line]
    return {*sonames, *(symbol for symbol in symbols if not symbol.startswith(CONSTANT))}


def export_faults(text: str, library: Path) -> str:
    """How the library's symbols, their versions and its soname differ from the header's, or ""."""
    with tempfile.TemporaryDirectory() as folder:
        declared, exported = exports(build_stand_in(text, folder)), exports(library)
    return "".join([f"not in the library: {name}\n" for name in sorted(declared - exported)] +
                   [f"not in the header: {name}\n" for name in sorted(exported - declared)])


def main(arguments: list[str]) -> str:
    text = HEADER.read_text()
    if len(arguments) == 2 and arguments[0] == "check":
        return breaks(text) + export_faults(text, Path(arguments[1]))
    if arguments != ["renew"]:
        return "usage: gate.py check LIBRARY | gate.py renew"
    if BASELINE.exists() and (report := breaks(text)):
        return f"{report}Only a new major version may break the ABI. For one, delete the baseline."
    BASELINE.write_text(description(text))
    return ""


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]) or 0)
