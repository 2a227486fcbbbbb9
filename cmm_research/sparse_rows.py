"""The objective's sum over the edges, for a sparse factor."""

import numpy as np
import scipy.sparse as sp

from cmm_research.runtime.jit import kernel
from cmm_research.runtime.machine import run_tasks

_TASKS = 16


def edge_agreement(adjacency: sp.csr_array, factor: sp.csr_array) -> float:
    """<A, V Vᵀ> in float64, without forming A V."""
    cuts = np.linspace(0, adjacency.shape[0], _TASKS + 1).astype(np.int64)
    parts = np.zeros(_TASKS)
    edges = (adjacency.indptr, adjacency.indices, adjacency.data)
    index = np.int32 if factor.nnz < 2**31 else np.int64  # so that one type is compiled
    places = (each.astype(index, copy=False) for each in (factor.indptr, factor.indices))
    rows = (*places, factor.data, factor.shape[1])

    def add_up(task: int) -> None:
        parts[task] = _agreement_below_diagonal(*edges, *rows, cuts[task], cuts[task + 1])

    run_tasks(add_up, _TASKS)
    return float(2 * parts.sum())


@kernel
def _agreement_below_diagonal(
    edge_starts: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
    row_starts: np.ndarray,
    columns: np.ndarray,
    entries: np.ndarray,
    width: int,
    first: int,
    last: int,
) -> float:
    own = np.zeros(width)
    total = 0.0
    for i in range(first, last):
        for at in range(row_starts[i], row_starts[i + 1]):
            own[columns[at]] += entries[at]
        for edge in range(edge_starts[i], edge_starts[i + 1]):
            j = neighbours[edge]
            if j < i:
                for at in range(row_starts[j], row_starts[j + 1]):
                    total += weights[edge] * own[columns[at]] * entries[at]
        for at in range(row_starts[i], row_starts[i + 1]):
            own[columns[at]] = 0.0
    return total
