"""Runs the benchmarks of docs/performance.md, all or those named, and prints Markdown tables."""
import argparse

import columns
import kernels
import race
import scale
import systems

PARTS = {part.__name__: part for part in (
    race.race, race.respelled, race.precision, systems.systems, scale.ranks, scale.size,
    scale.threads, scale.fronts, scale.krylov, kernels.flux, kernels.roofline, kernels.small,
    columns.columns)}


def main() -> None:
    parser = argparse.ArgumentParser(prog="./dev bench", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    names = parser.parse_args().parts or list(PARTS)
    for name in names:
        if name not in PARTS:
            parser.error(f"there is no part '{name}'; choose from {', '.join(PARTS)}")
    for name in names:
        PARTS[name]()


if __name__ == "__main__":
    main()
