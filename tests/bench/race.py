"""paraflux against the peer, and against its own other choices of stages."""
import sys
from statistics import median
from typing import Iterator, Sequence

from harness import RTOL, WORK, problem_file, run, run_checked, run_peer, stated, table

ROUNDS = 7
RESPELLED = {
    "surface2d": {"equation.flux": "2 * p * (1 + 4 * norm(p)^2)^-0.5"},
    "tv2d": {"equation.flux": "g = sqrt(p[1]^2 + p[2]^2 + 1 / 100); [p[1] / g, p[2] / g]"},
    "heat3d": {"equation.flux": "[[exp(u), 0, 0], [0, exp(u), 0], [0, 0, exp(u)]] * p"},
    "plap1d": {"equation.flux": "p / 100 + p**3"},
}


def race() -> None:
    """Interleaved runs at the stated accuracy, set-up included."""
    def rows() -> Iterator[Sequence[object]]:
        for name, rtol in RTOL.items():
            ours, respelled, theirs = [], [], []
            for _ in range(ROUNDS):
                ours.append(run_checked(name, {"time.rtol": rtol}))
                theirs.append(run_peer(name))
                respelled.append(run_checked(name, {"time.rtol": rtol, **RESPELLED[name]}))
                theirs.append(run_peer(name))  # so that no run finds the memory of its like warm
            accuracy = stated(name, "# accuracy")
            if any(result["error"] > accuracy for result in ours + respelled):
                sys.exit(f"{name} misses its accuracy of {accuracy} at rtol = {rtol}")
            us, again, them = (median(result["seconds"] for result in results)
                               for results in (ours, respelled, theirs))
            yield (name, accuracy, rtol, ours[0]["error"], ours[0]["steps"], us, again,
                   theirs[0]["error"], them, them / us, run_peer(name, "radau")["seconds"])

    table(f"Seconds against the peer, medians of {ROUNDS}",
          ["Problem", "Accuracy", "rtol", "Error", "Steps", "paraflux", "Flux respelled",
           "Peer's error", "Peer, BDF", "Speed-up", "Peer, Radau (one run)"], rows())


def precision() -> None:
    """Draws work against precision."""
    import matplotlib
    matplotlib.use("Agg")
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(1, len(RTOL), figsize=(12, 3.3), layout="constrained")
    for (name, rtol), plot in zip(RTOL.items(), axes):
        ours = [run_checked(name, {"time.rtol": rtol * f}) for f in (10, 3, 1, 0.1, 0.01)]
        theirs = [run_peer(name, "ts", f) for f in (1, 0.1, 0.01)]  # looser, it stalls on tv2d
        for label, results in ("paraflux", ours), ("DOLFINx and PETSc, BDF", theirs):
            plot.loglog([r["error"] for r in results], [r["seconds"] for r in results], "o-",
                        label=label)
            print(name, label, [f"{r['error']:.1e} in {r['seconds']:.2f} s" for r in results])
        plot.axvline(stated(name, "# accuracy"), color="grey", linestyle=":")
        plot.set(title=name, xlabel="relative error", ylim=(0.1, 20))
    axes[0].set_ylabel("seconds")
    axes[0].legend(loc="lower left")
    figure.savefig(WORK / "precision.png", dpi=80)
    print("Work against precision is drawn in", WORK / "precision.png")


def stages() -> None:
    """The automatic number of stages against fixed ones, at a loose and a tight tolerance."""
    cases = {"surface2d": (1e-3, 1e-8), "tv2d": (1e-2, 1e-6), "heat3d": (1e-3, 1e-9),
             "plap1d": (1e-4, 1e-9)}
    choices = (2, 3, 4, 5, 6, 8)

    def seconds(name: str, keys: dict[str, object]) -> float:
        return float(min(run(problem_file(name), keys)["seconds"] for _ in range(2)))

    def rows() -> Iterator[Sequence[object]]:
        for name, (loose, tight) in cases.items():
            for rtol in loose, tight:
                keys: dict[str, object] = {"time.rtol": rtol}
                fixed = {s: seconds(name, keys | {"time.stages": s})
                         for s in choices if s > 2 or rtol == loose}
                chosen = seconds(name, keys)
                yield (name, rtol, *(fixed.get(s, "") for s in choices), chosen,
                       chosen / min(fixed.values()))

    table("Seconds by the number of stages, best of 2",
          ["Problem", "rtol", *map(str, choices), "Automatic", "Over the best"], rows())
