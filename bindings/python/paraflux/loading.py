"""Finds and opens libparaflux. ctypes releases the GIL for the time of each call."""
import ctypes
import os
from pathlib import Path

from . import raw

SONAME = f"libparaflux.so.{raw.PARAFLUX_VERSION_MAJOR}"


def library_path() -> str:
    if os.environ.get("PARAFLUX_LIBRARY"):
        return os.environ["PARAFLUX_LIBRARY"]
    package = Path(__file__).resolve().parent
    # The package is a wheel's, CHECKOUT/bindings/python/paraflux, or PREFIX/lib/python*/*/paraflux.
    above = package.parent.parent.parent
    folders = [package / "lib", above / "build/lib", above, *above.glob("*-linux-gnu*"),
               above.parent / "lib64"]
    return next((str(path / SONAME) for path in folders if (path / SONAME).exists()), SONAME)


def load() -> ctypes.CDLL:
    path = library_path()
    try:
        library = ctypes.CDLL(path)
        for name, (result, *arguments) in raw.SIGNATURES.items():
            function = getattr(library, name)
            function.restype, function.argtypes = result, arguments
    except OSError as fault:
        raise ImportError(f"{fault}; set PARAFLUX_LIBRARY to the path of libparaflux.so") from None
    except AttributeError as fault:
        raise ImportError(f"{fault}; the library is older than this package") from None
    return library


lib = load()
