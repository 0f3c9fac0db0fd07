"""Makes a wheel that holds libparaflux: the one that PARAFLUX_LIBRARY names, or the checkout's.

It needs no other package, so pip works without a network, as on the nodes of a cluster.
"""
import base64
import hashlib
import os
import re
import runpy
import subprocess
import sysconfig
import zipfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
RAW = runpy.run_path(str(HERE / "paraflux/raw.py"))
VERSION = [RAW[f"PARAFLUX_VERSION_{part}"] for part in ("MAJOR", "MINOR", "PATCH")]
SONAME = f"libparaflux.so.{VERSION[0]}"
METADATA = """Metadata-Version: 2.1
Name: paraflux
Version: {version}
Summary: Nonlinear diffusion by finite elements and Radau IIA
Requires-Python: >=3.9
Requires-Dist: numpy>=1.21
"""


def built_library() -> Path:
    if "PARAFLUX_LIBRARY" in os.environ:
        return Path(os.environ["PARAFLUX_LIBRARY"]).resolve(strict=True)
    if not (ROOT / "dev").exists():
        raise SystemExit("This is no checkout of paraflux. Set PARAFLUX_LIBRARY to libparaflux.so.")
    # pip hides the system's Python packages through PYTHONPATH, and must never lead to sudo.
    environment = {**os.environ, "PYTHONPATH": "", "PARAFLUX_INSTALL_PACKAGES": "0"}
    subprocess.run([ROOT / "dev", "build", "paraflux"], env=environment, check=True)
    return (ROOT / os.environ.get("PARAFLUX_BUILD", "build") / "lib" / SONAME).resolve()


def package_files() -> dict[str, bytes]:
    library = built_library()
    paths = {path.name: path for path in [*HERE.glob("paraflux/*.py"), HERE / "paraflux/py.typed",
                                          *ROOT.glob("LICENSE")]}
    paths[f"lib/{SONAME}"] = library
    for module in library.parent.glob("paraflux/*.so"):
        paths[f"lib/paraflux/{module.name}"] = module
    return {f"paraflux/{name}": path.read_bytes() for name, path in sorted(paths.items())}


def record_line(name: str, content: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")
    return f"{name},sha256={digest},{len(content)}\n"


def build_wheel(wheel_directory: str, config_settings: object = None,
                metadata_directory: object = None) -> str:
    """The hook of PEP 517."""
    version = ".".join(map(str, VERSION))
    tag = "py3-none-" + re.sub(r"\W", "_", sysconfig.get_platform())
    info, files = f"paraflux-{version}.dist-info", package_files()
    files[f"{info}/METADATA"] = METADATA.format(version=version).encode()
    files[f"{info}/WHEEL"] = (
        f"Wheel-Version: 1.0\nGenerator: paraflux\nRoot-Is-Purelib: false\nTag: {tag}\n".encode())
    record = "".join(record_line(*item) for item in files.items()) + f"{info}/RECORD,,\n"
    files[f"{info}/RECORD"] = record.encode()
    name = f"paraflux-{version}-{tag}.whl"
    with zipfile.ZipFile(Path(wheel_directory, name), "w", zipfile.ZIP_DEFLATED) as wheel:
        for member, content in files.items():
            wheel.writestr(member, content)
    return name
