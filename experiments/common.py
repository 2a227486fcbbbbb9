"""The command line that every experiment shares, and where its tables and pictures go."""

import argparse
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cmm_research.errors import InputError
from cmm_research.study import read_table, sweep

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

ROOT = Path(__file__).resolve().parents[1]
FIGURES = ROOT / "figures"
SCRATCH = ROOT / "build" / "quick"
NETWORKS = ("polblogs", "simmons", "caltech")


def recorded(name: str) -> "pd.DataFrame":
    """The committed full run, figures/`name`.csv."""
    return read_table(FIGURES / f"{name}.csv")


@dataclass(frozen=True)
class Run:
    """One run of a script, as its flags ask."""

    quick: bool
    out: Path
    jobs: int | None
    scheduler: str | None
    redraw: bool
    fresh: bool

    def sweep(
        self,
        name: str,
        function: Callable[..., Any],
        cells: Iterable[Mapping[str, Any]],
        *,
        paired: Collection[str] = ("method",),
        settings: Any = None,
        timed: bool = False,
    ) -> "pd.DataFrame":
        """The rows of `name`.csv: swept, or only read under --redraw.

        `timed` cells run one at a time in this process with all its threads, whatever the flags.
        A failed cell stops the script once the table is written, so no picture omits it unseen.
        """
        path = self.out / f"{name}.csv"
        if self.redraw:
            table = read_table(path) if path.exists() or self.quick else recorded(name)
        else:
            table = sweep(
                function,
                cells,
                path,
                paired=paired,
                settings=settings,
                fresh=self.fresh,
                jobs=1 if timed else self.jobs,
                threads=None if timed else 1,
                scheduler=None if timed else self.scheduler,
            )
        if len(failures := table["failure"][table["failure"] != ""]):
            raise InputError(
                f"{len(failures)} cells of {path} failed, the first with {failures.iloc[0]} "
                "Run the script again to retry only those."
            )
        return table

    def save(self, figure: "Figure", name: str) -> None:
        """Write `name`.png and `name`.pdf beside the tables."""
        from cmm_research.plots.style import save_figure

        print("Wrote", *save_figure(figure, self.out / name), file=sys.stderr)


@contextmanager
def experiment(description: str | None, argv: Sequence[str] | None = None) -> Iterator[Run]:
    """Parse the flags. In the block, plots have the paper's style and bad input exits with 2."""
    parser = argparse.ArgumentParser(description=description)
    add = parser.add_argument
    add("--quick", action="store_true", help="run a tiny grid afresh, into build/quick")
    add("--out", type=Path, metavar="FOLDER", help="where the results go (default: figures)")
    add("--jobs", type=int, metavar="N", help="worker processes (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
    mode = parser.add_mutually_exclusive_group().add_argument
    mode("--redraw", action="store_true", help="draw from the CSV and compute nothing")
    mode("--fresh", action="store_true", help="compute again the cells that earlier runs saved")
    flags = parser.parse_args(argv)
    out = (flags.out or (SCRATCH if flags.quick else FIGURES)).expanduser()
    if flags.quick and out.resolve() == FIGURES:
        parser.error("--quick would overwrite the full runs in figures/. Choose another --out.")
    jobs = 1 if flags.quick and flags.jobs is None else flags.jobs

    from cmm_research.plots.style import paper_style

    try:
        with paper_style():
            yield Run(
                flags.quick, out, jobs, flags.scheduler, flags.redraw, flags.fresh or flags.quick
            )
    except InputError as error:
        parser.exit(2, f"error: {error}\n")
    except KeyboardInterrupt:
        parser.exit(130, "Interrupted. Finished cells are saved: run without --fresh to resume.\n")
