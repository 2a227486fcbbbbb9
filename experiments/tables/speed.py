"""The tables of docs/benchmarks.md, from the recorded timings."""

import numpy as np
import pandas as pd

from experiments.common import recorded
from experiments.release_ratios import CHECKOUTS
from experiments.solver_benchmark import (
    CAP,
    EASY,
    FIGURE_1,
    HARD,
    NETWORK_TITLES,
    REAL,
    TARGET_GAP,
    TITLES,
)

_MISSES = {"time_limit": f"> {CAP:.0f}", "out_of_memory": "memory"}


def _benchmark() -> pd.DataFrame:
    return _titled(pd.concat(map(recorded, ("solver_benchmark", "solver_benchmark_peers"))))


def _titled(rows: pd.DataFrame) -> pd.DataFrame:
    names = rows.graph.replace(NETWORK_TITLES).str.replace(r"\b([nr]) ", r"\1 = ", regex=True)
    return rows.assign(graph=names).reset_index(drop=True)


def _time(row: pd.Series) -> str:
    if row.status == "converged":
        return f"{row.seconds:.3g}"
    return _MISSES.get(row.status, row.status)


def times() -> pd.DataFrame:
    """Seconds to each gap, family by family."""
    rows = _benchmark()
    rows = rows.assign(time=rows.apply(_time, axis=1), gap_text=rows.tol.map("{:.0e}".format))
    lines = [
        {"graph": graph, "solver": TITLES[str(solver)]}
        | dict(zip(runs.gap_text, runs.time, strict=True))
        | {"peak MB": runs.peak_mb.max()}
        for family in (REAL, FIGURE_1, EASY, HARD)
        for graph, on_graph in rows[rows.family == family].groupby("graph", sort=False)
        for solver, runs in on_graph.groupby("solver", sort=False)
    ]
    return pd.DataFrame(lines).rename(columns=lambda name: name.replace("e-0", "e-"))


def _one_run(column: str = "seconds") -> pd.DataFrame:
    """A column for each solver and a row for each graph, from the run that timed them together."""
    rows = _titled(recorded("headline"))
    if (rows.status != "converged").any():
        raise ValueError("Some runs of experiments.headline did not reach the gap.")
    return rows.pivot_table(column, ["family", "graph"], "solver", sort=False)


def _factor(ratio: float) -> str:
    unit = 10 ** max(0, int(np.log10(ratio)) - 1)
    return f"{ratio // unit * unit:,.0f}×"


def speed_ups() -> pd.DataFrame:
    seconds = _one_run()
    peers = {
        "sooner than Algorithm 1": seconds.admm,
        "sooner than SCS": seconds.scs,
        "than SCS's last miss": _one_run("last_miss_seconds").scs,
    }
    columns = {TITLES[name] + ", s": seconds[name].map("{:.3g}".format) for name in seconds}
    columns |= {heading: (peer / seconds.fast).map(_factor) for heading, peer in peers.items()}
    return pd.DataFrame(columns).droplevel("family").reset_index()


def headline() -> str:
    seconds = _one_run()
    means = np.exp(np.log(seconds.div(seconds.fast, axis=0)).groupby("family").mean())
    real, sampled = (means.loc[family].map(_factor) for family in (REAL, FIGURE_1))
    return (
        f"{real.admm} sooner than the paper's Algorithm 1 and {real.scs} sooner than SCS on "
        f"Caltech, and {sampled.admm} and {sampled.scs} sooner on two graphs of "
        "the paper's Figure 1"
    )


def memory() -> pd.DataFrame:
    rows = _benchmark()
    rows = rows[(rows.solver == "fast") & (rows.tol == TARGET_GAP) & (rows.n >= 3000)]
    return pd.DataFrame({"graph": rows.graph, "bytes / n²": 1e6 * rows.peak_mb / rows.n**2})


def network_costs() -> pd.DataFrame:
    rows = recorded("cost_networks")
    return pd.DataFrame(
        {
            "network": rows.network.replace(NETWORK_TITLES),
            "iterations": rows.iterations,
            "solve, in eigendecompositions": rows.solve_seconds / rows.eigh_seconds,
            "rounding, in eigendecompositions": rows.rounding_seconds / rows.eigh_seconds,
        }
    )


def school() -> str:
    row = recorded("release_school").set_index("checkout").loc[CHECKOUTS[-1]]
    return (
        f"The command takes {row['seconds']:.0f} s, of which the solve is "
        f"{row['solve_seconds']:.0f} s and the rounding {row['rounding_seconds']:.1f} s. Its peak "
        f"memory is {row['peak_bytes'] / 1e9:.2f} GB."
    )


def paths() -> pd.DataFrame:
    rows = recorded("cost_path")
    return pd.DataFrame(
        {
            "network": rows.network.replace(NETWORK_TITLES),
            "λ · 2m": rows.path,
            "path, in single solves": 10 * rows.warm_seconds / rows.cold_seconds,
            "iterations, warm": rows.warm_iterations,
            "iterations, cold": rows.cold_iterations,
        }
    )


def start_up() -> str:
    row = recorded("cost_start_up").iloc[0]
    return (
        f"{row.cmm_seconds:.2f} s, or {row.cmm_seconds / row.import_seconds:.2f} times as long as"
    )
