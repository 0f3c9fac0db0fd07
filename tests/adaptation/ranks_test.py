"""usage: ranks_test.py COMMAND MPIEXEC. Adaptive runs on three ranks meet their tolerance."""
import json
import subprocess
import sys
import tempfile
from pathlib import Path

COMMAND, MPIEXEC = sys.argv[1:]
REPORTS = ['report.error2={integral="(u - exact)^2"}', 'report.norm2={integral="exact^2"}']


def run(ranks, name, keys, *flags):
    command = [MPIEXEC, "--allow-run-as-root", "--oversubscribe", "-n", str(ranks), COMMAND, "run",
               str(Path(__file__).parent / "problems" / f"{name}.toml"), "--json", *flags]
    for key in REPORTS + keys:
        command += ["--set", key]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def check(result, rtol):
    error = (result["report"]["error2"] / result["report"]["norm2"]) ** 0.5
    assert error < rtol, result
    assert error / 3 < result["error"]["space"] < 3 * error, result
    assert result["stats"]["remeshes"] > 0, result


check(run(3, "drifting", ["space.rtol=3e-2"]), 3e-2)
check(run(3, "kellogg", ["space.rtol=1e-3"]), 1e-3)
with tempfile.TemporaryDirectory() as folder:
    keys = ["space.rtol=3e-3", f"output.checkpoint={folder}/state"]
    run(3, "spot", keys + ["time.end=1e-3"])
    check(run(2, "spot", keys, "--resume"), 3e-3)
