"""Ablation of FastADMM: the time to a gap of 1e-3 with each of its parts switched off in turn."""

import time
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from cmm_research import ConvergenceWarning, FastADMM, ModularitySDP, solve
from cmm_research.plots.ablation import draw_intervals
from cmm_research.plots.style import new_figure
from cmm_research.study import grid
from experiments.ablation_tools import against, interval_table
from experiments.common import NETWORKS, experiment, recorded
from experiments.graph_kinds import KINDS, graph_of_kind

WHOLE = "the whole method"
# What to show, and the parts to switch off.
VARIANTS = {
    WHOLE: [],
    "full eigendecompositions": ["tracking"],
    "no scaling by the degrees": ["degree_scaling"],
    "a start from zero": ["warm_start"],
    "double precision": ["single_precision"],
    "an eigensolver for the proof": ["cholesky_certificate"],
    "no over-relaxation": ["over_relaxation"],
    "no sprints": ["sprints"],
    "no Newton steps on the diagonal": ["diagonal_newton"],
    "no polish of the dual": ["dual_polish"],
    "a fixed penalty": ["adaptive_penalty"],
    "those five together": [
        "over_relaxation",
        "sprints",
        "diagonal_newton",
        "dual_polish",
        "adaptive_penalty",
    ],
}
TIGHT_VARIANTS = {
    WHOLE: [],
    "no cycles": ["penalty_cycles"],
    "a fixed penalty": ["penalty_cycles", "adaptive_penalty"],
}
MAX_ITER, TIGHT_GAP, TIGHT_MAX_ITER = 500, 1e-6, 4000
ROUNDS = 3
REPEAT_BELOW_SECONDS = 0.2


def measure(graphs: str, source: str, run: int, size: int, seed: int) -> list[dict[str, Any]]:
    problem = ModularitySDP(source if source in NETWORKS else graph_of_kind(source, seed, size))
    rows: dict[str, dict[str, Any]] = {}
    times: dict[str, list[float]] = {name: [] for name in VARIANTS}
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        for parts in [], ["single_precision"]:
            solve(problem, FastADMM(max_iter=2, without=parts))  # loads the kernels
        # In turn, so that a drift in the machine's speed touches all variants alike.
        for name, parts in ROUNDS * list(VARIANTS.items()):
            if sum(times[name]) < REPEAT_BELOW_SECONDS:
                began = time.process_time()
                found = solve(problem, FastADMM(max_iter=MAX_ITER, seed=run, without=parts))
                times[name].append(time.process_time() - began)
                rows[name] = {"status": str(found.status), "iterations": found.iterations}
    return [
        {"variant": name} | row | {"seconds": round(float(np.median(times[name])), 4)}
        for name, row in rows.items()
    ]


def measure_penalty(kind: str, size: int, run: int, variant: str, seed: int) -> dict[str, Any]:
    """Iterations to a tight gap, which is where the rules for the penalty tell."""
    solver = FastADMM(TIGHT_GAP, TIGHT_MAX_ITER, without=TIGHT_VARIANTS[variant])
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        found = solve(ModularitySDP(graph_of_kind(kind, seed, size)), solver)
    return {"status": str(found.status), "iterations": found.iterations}


def ratios(rows: pd.DataFrame, value: str, by: str) -> pd.DataFrame:
    """Geometric means of `value` over that of the whole method."""
    stats = against(rows.assign(log=np.log(rows[value])), "log", WHOLE, by=by)
    return stats.assign(**{column: np.exp(stats[column]) for column in ("mean", "low", "high")})


def table() -> pd.DataFrame:
    stats = ratios(recorded("ablation_solver"), "seconds", "graphs")
    return interval_table(stats, "variant", "graphs", "{:.2f}")


def penalty_at_tight_gap() -> pd.DataFrame:
    rows = recorded("ablation_penalty")
    stats = ratios(rows, "iterations", "size").assign(heading="iterations, as a multiple")
    shown = interval_table(stats, "variant", "heading", "{:.1f}")
    solved = (rows.status == "converged").groupby(rows.variant, sort=False)
    counts = solved.agg(lambda each: f"{each.sum()} of {len(each)}").rename("converged")
    return counts.reset_index().merge(shown, how="left").fillna("1")


def main(argv: Sequence[str] | None = None) -> None:
    with experiment(__doc__, argv) as run:
        if run.quick:
            cells = grid(graphs="sampled graphs", source=KINDS[:2], run=0, size=80)
        else:
            cells = grid(graphs="real networks", source=NETWORKS, run=range(2), size=0)
            cells += grid(graphs="sampled graphs", source=KINDS, run=0, size=500)
        kinds, size = (KINDS[:1], 40) if run.quick else (KINDS, 250)
        penalties = grid(kind=kinds, size=size, run=0, variant=list(TIGHT_VARIANTS))
        run.sweep("ablation_penalty", measure_penalty, penalties, paired=["variant"])
        stats = ratios(run.sweep("ablation_solver", measure, cells), "seconds", "graphs")
        figure, ax = new_figure(width=6.0, height=3.8)
        draw_intervals(ax, stats, "variant", "graphs", reference=1.0)
        ax.set(xscale="log", xlabel="time, as a multiple of the whole method's")
        ax.set_xticks(ticks := [1, 2, 5, 10, 20, 50], map(str, ticks))
        figure.legend(loc="outside upper center", ncols=2)
        run.save(figure, "ablation_solver")


if __name__ == "__main__":
    main()
