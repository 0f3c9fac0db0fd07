"""paraflux against the peer, and against its own other choices of stages."""
import sys
from statistics import median
from typing import Iterator, Sequence

from harness import RTOL, WORK, Result, problem_file, run, run_checked, run_peer, stated, table

ROUNDS = 7
RESPELLED = {
    "surface2d": {"equation.flux": "2 * p * (1 + 4 * norm(p)^2)^-0.5"},
    "tv2d": {"equation.flux": "g = sqrt(p[1]^2 + p[2]^2 + 1 / 100); [p[1] / g, p[2] / g]"},
    "heat3d": {"equation.flux": "[[exp(u), 0, 0], [0, exp(u), 0], [0, 0, exp(u)]] * p"},
    "plap1d": {"equation.flux": "p / 100 + p**3"},
}


def race() -> None:
    """Interleaved runs at the stated accuracy, set-up included.

    Each side runs twice in a row. On a virtual machine the first run pays more for fresh memory.
    """
    def middle(results: Sequence[Result]) -> float:
        return float(median(result["seconds"] for result in results))

    def rows() -> Iterator[Sequence[object]]:
        for name, rtol in RTOL.items():
            ours, respelled, theirs = [], [], []
            for _ in range(ROUNDS):
                theirs += [run_peer(name) for _ in range(2)]
                ours += [run_checked(name, {"time.rtol": rtol}) for _ in range(2)]
                respelled.append(run_checked(name, {"time.rtol": rtol, **RESPELLED[name]}))
            accuracy = stated(name, "# accuracy")
            if any(result["error"] > accuracy for result in ours + respelled):
                sys.exit(f"{name} misses its accuracy of {accuracy} at rtol = {rtol}")
            us, them = ([middle(runs[i::2]) for i in range(2)] for runs in (ours, theirs))
            yield (name, accuracy, rtol, ours[0]["error"], theirs[0]["error"],
                   us[0], them[0], them[0] / us[0], us[1], them[1], them[1] / us[1],
                   middle(respelled), run_peer(name, "radau")["seconds"])

    table(f"Seconds against the peer, medians of {ROUNDS}",
          ["Problem", "Accuracy", "rtol", "Error", "Peer's error", "First run", "Peer", "Speed-up",
           "Second run", "Peer", "Speed-up", "Flux respelled", "Peer, Radau (one run)"], rows())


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

    def rows() -> Iterator[Sequence[object]]:
        for name, (loose, tight) in cases.items():
            for rtol in loose, tight:
                settings: dict[object, dict[str, object]] = {
                    s: {"time.stages": s} for s in choices if s > 2 or rtol == loose}
                settings["auto"] = {}
                rounds = [{s: run(problem_file(name), {"time.rtol": rtol, **keys})["seconds"]
                           for s, keys in settings.items()}
                          for _ in range(4 if rtol == loose else 2)]
                best = {s: min(times[s] for times in rounds) for s in settings}
                chosen = best.pop("auto")
                yield (name, rtol, *(best.get(s, "") for s in choices), chosen,
                       chosen / min(best.values()))

    table("Seconds by the number of stages, best of 4 (loose) or 2 (tight)",
          ["Problem", "rtol", *map(str, choices), "Automatic", "Over the best"], rows())
