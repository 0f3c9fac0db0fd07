"""Many small solvers in one host, beside a hand-written column solver.

The host's figure for memory is left out: a child process inherits the peak of this one.
"""
from statistics import median
from typing import Iterator, Sequence

from harness import BUILD, ROUNDS, json_of, table

COLUMNS = 10000


def columns() -> None:
    def rows() -> Iterator[Sequence[object]]:
        for model in "heat", "richards":
            runs = [[json_of([BUILD / "bin/columns_bench", threads, COLUMNS, model])
                     for threads in (1, 2)] for _ in range(ROUNDS)]

            def middle(side: str, figure: str, threads: int = 1) -> float:
                return float(median(pair[threads - 1][side][figure] for pair in runs))

            yield (model, middle("paraflux", "create_cpu_us"),
                   middle("paraflux", "advance_cpu_us"), middle("batches", "advance_cpu_us"),
                   middle("baseline", "advance_cpu_us"),
                   middle("paraflux", "advance_wall_us") / middle("paraflux", "advance_wall_us", 2))

    table("Columns of 31 nodes", ["Model", "µs to create", "µs an advance", "µs in a batch",
                                  "µs by hand", "Speed-up on 2 threads"], rows())
