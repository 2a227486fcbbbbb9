"""How near LowRank comes to the certified optimum, on the real networks and on Figure 1's grid."""

import warnings
from collections.abc import Sequence

from cmm_research import ConvergenceWarning, FastADMM, LowRank, ModularitySDP, solve
from cmm_research.study import grid
from experiments.common import NETWORKS, experiment
from experiments.pareto_grid import PAIRED, graph_cells, sample_graph


def shortfalls(problem: ModularitySDP, tol: float) -> dict[str, float]:
    """LowRank's bounds as shares of a certified upper bound, which overstates the shortfall."""
    best = solve(problem, FastADMM(tol=tol)).upper_bound
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        found = solve(problem, LowRank())
        wide = solve(problem, LowRank(rank=512, least_gain=1e-7))
    return {
        "shortfall": round(1 - found.lower_bound / best, 6),
        "shortfall_at_rank_512": round(1 - wide.lower_bound / best, 6),
        "upper_over_optimum": round(found.upper_bound / best, 3),
    }


def on_network(network: str, seed: int) -> dict[str, float]:
    return shortfalls(ModularitySDP(network), 1e-4)


def on_grid(n: int, r: int, p: float, shape: float, run: int, seed: int) -> dict[str, float]:
    return shortfalls(ModularitySDP(sample_graph(n, r, p, shape, seed)[0]), 1e-3)


def main(argv: Sequence[str] | None = None) -> None:
    with experiment(__doc__, argv) as run:
        networks = ["karate"] if run.quick else NETWORKS
        run.sweep("lowrank_networks", on_network, grid(network=networks))
        run.sweep("lowrank_grid", on_grid, graph_cells(run.quick, runs=1), paired=PAIRED)


if __name__ == "__main__":
    main()
