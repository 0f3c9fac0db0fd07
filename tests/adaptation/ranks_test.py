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

# The estimate from samples, in thin cells and with a nonlinear storage, is that of one rank.
for keys in (["mesh.cells=[90,90]", "time.end=0.01"],
             ["mesh.cells=[6,6,2]", "mesh.upper=[1,1,1e-3]", "boundary.default.inflow=0"],
             ["equation.storage=u+u^2", "space.degree=1", "space.mass=lumped"]):
    one, three = (run(ranks, "mode", keys)["error"]["space"] for ranks in (1, 3))
    assert abs(three / one - 1) < 0.1, (keys, one, three)
