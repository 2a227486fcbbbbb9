"""`cmm compare`: several solvers on one problem, under one certificate."""

import runpy
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer

from cmm_research.cli import console
from cmm_research.cli.inputs import (
    GraphArgument,
    ReadOptions,
    check_outputs,
    check_picture,
    load_graph,
    save_picture,
)
from cmm_research.errors import InputError, require_number
from cmm_research.io.outputs import atomic_write, csv_text
from cmm_research.sdp.problem import ModularitySDP


def compare(
    graph: GraphArgument,
    reading: ReadOptions,
    solver: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="fast, admm, scs, clarabel, lowrank, or your own as FILE.py:NAME or MODULE:NAME. "
            "Repeat it for each. Default: fast, admm and scs.",
        ),
    ] = None,
    tol: Annotated[
        list[float] | None,
        typer.Option(metavar="T", help="A certified gap; can be repeated. Default: 1e-2 and 1e-3."),
    ] = None,
    lam: Annotated[
        float | None, typer.Option("--lambda", metavar="L", help="Default: the paper's, 1 / 2m.")
    ] = None,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For each run.")] = 600.0,
    threads: Annotated[int | None, typer.Option(metavar="N", help="Default: all cores.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write the table as CSV.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the certified gap against time.")
    ] = None,
) -> None:
    """Time solvers to the same certified gaps, each in a fresh process."""
    from cmm_research.comparison import table

    require_number("--time-limit", time_limit)
    check_picture(plot)
    check_outputs({"-o": output, "--plot": plot}, graph)
    names = [
        name.strip() for listed in solver or table.DEFAULT_SOLVERS for name in listed.split(",")
    ]
    standard = table.standard_solvers()
    standard["cvxpy"] = standard["scs"]  # its name in `cmm cluster`
    result = table.compare(
        ModularitySDP(load_graph(graph, reading)[0], lam),
        {name: standard.get(name.lower()) or _users_solver(name) for name in names},
        tol=tol or table.DEFAULT_GAPS,
        time_limit=time_limit,
        threads=threads,
        progress=lambda name, gap: console.say(f"running {name} to a gap of {gap:g}"),
    )
    typer.echo(repr(result))
    if output is not None:
        texts = {name: result.table[name].map(csv_text) for name in ("solver", "reason")}
        with atomic_write(output) as file:
            result.table.assign(**texts).to_csv(file, index=False)
    if plot is not None:
        save_picture(result.plot(), plot)


def _users_solver(name: str) -> Any:
    """The object, or an instance of the class, that FILE.py:NAME or MODULE:NAME names."""
    place, _, attribute = name.rpartition(":")
    if not place:
        raise InputError(
            f"There is no solver {name!r}. Choose fast, admm, scs, clarabel or lowrank, or name "
            "your own as FILE.py:NAME."
        )
    try:
        names = runpy.run_path(place) if place.endswith(".py") else vars(import_module(place))
        if attribute not in names:
            raise LookupError(f"{place} defines no {attribute!r}")
        return names[attribute]() if isinstance(names[attribute], type) else names[attribute]
    except Exception as error:
        raise InputError(f"Cannot load --solver {name}: {error}.") from error
