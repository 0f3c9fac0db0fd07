"""Runs the peer and measures its error.

usage: peer_driver.py NAME METHOD LOOSENESS REFERENCE.npy

A looseness of 1 is the peer as tuned. Any other scales its tolerances, and its bounds on the step
to match its order.
"""
import json
import re
import sys

import dolfinx_peer as peer
import numpy as np


def loosened(setting: peer.Setting, factor: float) -> peer.Setting:
    order = re.search(r"-ts_bdf_order (\d)", setting.options)
    assert order is not None
    stretch = factor ** (1 / (int(order[1]) + 1))

    def scale(found: re.Match[str]) -> str:
        return f"{found[1]} {float(found[2]) * (factor if found[1] == '-ts_atol' else stretch)}"

    options = re.sub(r"(-ts_atol|-ts_dt|-ts_adapt_dt_m\w+) (\S+)", scale, setting.options)
    return setting._replace(options=options, newton=setting.newton * min(factor, 1))


def main() -> None:
    name, method, looseness, reference = sys.argv[1:]
    setting = peer.SETTINGS[name][method]
    if float(looseness) != 1:
        setting = loosened(setting, float(looseness))
    report, nodal = peer.run(peer.PROBLEMS[name], setting)
    exact = np.load(reference)
    report["error"] = np.linalg.norm(nodal - exact) / np.linalg.norm(exact)
    print(json.dumps(report))


if __name__ == "__main__":
    main()
