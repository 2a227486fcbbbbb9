from importlib import import_module

import pandas as pd
import pytest

from cmm_research.comparison import Outcome
from cmm_research.sdp.solution import Checkpoint
from cmm_research.study import read_table
from experiments import demo
from experiments.solver_benchmark import EASY, HARD, REAL, row_at, tightest_gap

SCRIPTS = [
    *(f"ablation_{name}" for name in ("model", "lambda", "rounding", "accuracy", "solver")),
    *("convergence", "scs_settings", "solver_benchmark", "solver_costs", "release_ratios"),
    *("relaxations", "edit_costs", "lowrank_quality", "million_nodes", "headline"),
]


@pytest.mark.parametrize("name", SCRIPTS)
def test_quick_mode_records_rows(name, tmp_path):
    import_module(f"experiments.{name}").main(["--quick", "--out", str(tmp_path)])
    tables = [read_table(path) for path in tmp_path.glob("*.csv")]
    assert tables and all(len(table) and (table.failure == "").all() for table in tables)


def test_a_row_brackets_the_time_at_which_its_gap_was_passed():
    history = (Checkpoint(10, 1.0, 0, 1, 5e-3), Checkpoint(20, 11.0, 0, 1, 5e-4))
    rows = [row_at(Outcome("time_limit", history=history), gap) for gap in (1e-2, 1e-3, 1e-4)]
    assert [(row["status"], row["last_miss_seconds"], row["seconds"]) for row in rows] == [
        ("converged", 0.0, 1.0),
        ("converged", 1.0, 11.0),
        ("time_limit", 11.0, 11.0),
    ]


@pytest.mark.parametrize(
    ("family", "n", "solver", "expected"),
    [
        (EASY, 300, "scs", 1e-6),
        (EASY, 1000, "scs", None),
        (REAL, 1000, "scs", 1e-3),
        (EASY, 1000, "admm", 1e-6),
        (EASY, 1000, "fast", 1e-6),
        (HARD, 1000, "fast", 1e-3),
    ],
)
def test_a_solver_is_skipped_only_above_a_size_where_it_hit_the_cap(family, n, solver, expected):
    rows = pd.DataFrame({"solver": ["scs", "fast", "admm"], "family": HARD, "n": 300, "tol": 1e-4})
    rows["status"] = ["time_limit", "time_limit", "converged"]
    assert tightest_gap(family, n, solver, rows) == expected


def test_the_demo_prints_a_certificate_and_draws(tmp_path, capsys):
    demo.main([str(tmp_path / "demo.png")])
    assert "converged" in capsys.readouterr().out and (tmp_path / "demo.png").stat().st_size
