"""paraflux against the peer."""
from statistics import median
from typing import Iterator, Sequence

from harness import (ROUGH, ROUNDS, SMOOTH, WORK, Result, accuracy, problem_file, run, run_checked,
                     run_peer, table)

RESPELLED = {
    "surface2d": "2 * p * (1 + 4 * norm(p)^2)^-0.5",
    "tv2d": "g = sqrt(p[1]^2 + p[2]^2 + 1 / 100); [p[1] / g, p[2] / g]",
    "heat3d": "[[exp(u), 0, 0], [0, exp(u), 0], [0, 0, exp(u)]] * p",
    "plap1d": "p / 100 + p**3",
}


def middle(results: Sequence[Result]) -> float:
    return float(median(result["seconds"] for result in results))


def best_rtol(name: str) -> float:
    """The last that meets the accuracy, on a ladder of factors of 2 from the accuracy itself."""
    def meets(rtol: float) -> bool:
        return bool(run_checked(name, {"time.rtol": rtol})["error"] <= accuracy(name))

    rtol = accuracy(name)
    if not meets(rtol):
        while not meets(rtol := rtol / 2):
            pass
        return rtol
    while rtol < 0.02 and meets(2 * rtol):
        rtol *= 2
    return rtol


def race() -> None:
    """Interleaved runs, each in a fresh process, set-up included."""
    def rows() -> Iterator[Sequence[object]]:
        for name in ROUGH + SMOOTH:
            best = best_rtol(name)
            theirs, typed, tuned = zip(*[
                (run_peer(name), run_checked(name, {"time.rtol": accuracy(name)}),
                 run_checked(name, {"time.rtol": best})) for _ in range(ROUNDS)])
            yield (name, typed[0]["dofs"], accuracy(name), typed[0]["error"], middle(theirs),
                   middle(typed), middle(theirs) / middle(typed), best,
                   middle(theirs) / middle(tuned))

    table(f"Seconds against the peer, medians of {ROUNDS}",
          ["Problem", "Unknowns", "Accuracy", "Error", "Peer", "paraflux", "Speed-up", "Best rtol",
           "Speed-up there"], rows())


def respelled() -> None:
    """The same flux in other words must take the same time."""
    def rows() -> Iterator[Sequence[object]]:
        for name, flux in RESPELLED.items():
            given, other = zip(*[[run(problem_file(name), {"time.rtol": accuracy(name), **keys})
                                  for keys in ({}, {"equation.flux": flux})]
                                 for _ in range(ROUNDS)])
            yield name, middle(given), middle(other)

    table("Seconds with the flux respelled", ["Problem", "As given", "Respelled"], rows())


def precision() -> None:
    """Draws work against precision."""
    import matplotlib
    matplotlib.use("Agg")
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(1, len(SMOOTH), figsize=(12, 3.3), layout="constrained")
    for name, plot in zip(SMOOTH, axes):
        ours = [run_checked(name, {"time.rtol": accuracy(name) * f}) for f in (100, 10, 1, 0.1)]
        theirs = [run_peer(name, "ts", f) for f in (1, 0.1, 0.01)]  # looser, it stalls on tv2d
        for label, results in ("paraflux", ours), ("DOLFINx and PETSc, BDF", theirs):
            plot.loglog([r["error"] for r in results], [r["seconds"] for r in results], "o-",
                        label=label)
            print(name, label, [f"{r['error']:.1e} in {r['seconds']:.2f} s" for r in results])
        plot.axvline(accuracy(name), color="grey", linestyle=":")
        plot.set(title=name, xlabel="relative error", ylim=(0.1, 20))
    axes[0].set_ylabel("seconds")
    axes[0].legend(loc="lower left")
    figure.savefig(WORK / "precision.png", dpi=80)
    print("Work against precision is drawn in", WORK / "precision.png")
