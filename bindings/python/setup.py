"""Makes a wheel that holds libparaflux: the one that PARAFLUX_LIBRARY names, or the checkout's."""
import os
import runpy
import shutil
import subprocess
import sysconfig
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
RAW = runpy.run_path(str(HERE / "paraflux/raw.py"))
VERSION = [RAW[f"PARAFLUX_VERSION_{part}"] for part in ("MAJOR", "MINOR", "PATCH")]
SONAME = f"libparaflux.so.{VERSION[0]}"


def built_library() -> Path:
    if "PARAFLUX_LIBRARY" in os.environ:
        return Path(os.environ["PARAFLUX_LIBRARY"]).resolve(strict=True)
    if not (ROOT / "dev").exists():
        raise SystemExit("This is no checkout of paraflux. Set PARAFLUX_LIBRARY to libparaflux.so.")
    # pip hides the system's Python packages through PYTHONPATH, and must never lead to sudo.
    environment = {**os.environ, "PYTHONPATH": "", "PARAFLUX_INSTALL_PACKAGES": "0"}
    subprocess.run([ROOT / "dev", "build", "paraflux"], env=environment, check=True)
    return (ROOT / os.environ.get("PARAFLUX_BUILD", "build") / "lib" / SONAME).resolve()


class BuildWithLibrary(build_py):
    def run(self) -> None:
        super().run()
        library, folder = built_library(), Path(self.build_lib, "paraflux/lib")
        shutil.rmtree(folder, ignore_errors=True)
        (folder / "paraflux").mkdir(parents=True)
        shutil.copy(library, folder / SONAME)
        for module in library.parent.glob("paraflux/*.so"):
            shutil.copy(module, folder / "paraflux")
        if (ROOT / "LICENSE").exists():
            shutil.copy(ROOT / "LICENSE", folder.parent)


setup(version=".".join(map(str, VERSION)), cmdclass={"build_py": BuildWithLibrary},
      options={"bdist_wheel": {"plat_name": sysconfig.get_platform()}})
