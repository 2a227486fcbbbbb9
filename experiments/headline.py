"""The README's speed-ups: FastADMM, Algorithm 1 and SCS in one run. Use an idle machine."""

from collections.abc import Sequence
from typing import Any

from cmm_research import compare
from experiments.common import experiment
from experiments.solver_benchmark import (
    CAP,
    FIGURE_1,
    HARD,
    REAL,
    TARGET_GAP,
    benchmark_graphs,
    make_graph,
)

SOLVERS = ("fast", "admm", "scs")
# The smallest of each family, on which the peers end within minutes.
GRAPHS_PER_FAMILY = {REAL: 1, FIGURE_1: 2}
_KEPT = ["solver", "status", "seconds", "iterations", "gap", "last_miss_seconds"]


def measure(family: str, graph: str, n: int, seed: int) -> list[dict[str, Any]]:
    found = compare(make_graph(family, graph, n, seed), SOLVERS, tol=TARGET_GAP, time_limit=CAP)
    last_miss = found.history[found.history.gap > TARGET_GAP].groupby("solver").seconds.max()
    table = found.table.assign(last_miss_seconds=found.table.solver.map(last_miss).fillna(0.0))
    return table[_KEPT].to_dict("records")


def main(argv: Sequence[str] | None = None) -> None:
    with experiment(__doc__, argv) as run:
        cells = [{"family": HARD, "graph": "tiny", "n": 24}] if run.quick else _graphs()
        # Paired as in `solver_benchmark`, so that both sample the same graphs.
        run.sweep("headline", measure, cells, paired=["graph", "n"], timed=True)


def _graphs() -> list[dict[str, Any]]:
    graphs = benchmark_graphs()
    return [
        graph
        for family, count in GRAPHS_PER_FAMILY.items()
        for graph in [each for each in graphs if each["family"] == family][:count]
    ]


if __name__ == "__main__":
    main()
