"""Coordinate ascent on Y = V Vᵀ with V ≥ 0 and unit rows, so that every iterate is feasible.

With g = Σ_{j≠i} C_ij v_j, the best v_i is max(g, 0), normalised. This is the idea of Wang and
Kolter's Locale (NeurIPS 2020). The problem is not convex, and the ascent proves only lower bounds.
"""

import numpy as np
import scipy.sparse as sp

from cmm_research.runtime.machine import run_tasks
from cmm_research.sdp.problem import Problem
from cmm_research.sdp.solvers.lowrank.neighbours import Neighbours
from cmm_research.sdp.solvers.lowrank.scaled_cost import ScaledCost

# From here on the neighbours' sums, which wait on memory, are worth sharing among threads.
_PARALLEL_NODES = 20_000
_BATCH_NODES = 8192
_TASKS = 8
# Each move overshoots by this share, as in successive over-relaxation: a third of the sweeps.
_MOMENTUM = 0.7


class Ascent:
    """The state of one ascent, on any cost that has no dense part. It heeds no constraint.

    A sweep takes time proportional to (edges + n × outer products) × columns.
    """

    def __init__(self, problem: Problem, start: np.ndarray) -> None:
        self._cost = cost = ScaledCost(problem.form.cost)
        self.total_degree = cost.total
        self._rows = cost.walk
        self._nodes = np.flatnonzero(cost.degrees)
        self.V = np.ascontiguousarray(start, dtype=np.float32)
        self._crowds = np.empty((cost.sizes.shape[1], self.V.shape[1]))
        for crowd, sizes in zip(self._crowds, cost.sizes.T, strict=True):
            crowd[:] = np.einsum("i,ij->j", sizes, self.V)  # no float64 copy of V
        self._batches: list[np.ndarray] = []
        if len(self._nodes) >= _PARALLEL_NODES:
            self._batches = _independent_sets(*cost.walk[:2], self._nodes)
            walk = sp.csr_array(cost.walk[::-1], shape=(problem.n,) * 2)
            walk = walk[np.concatenate(self._batches)]  # so that a sweep reads straight through
            self._neighbours = Neighbours((walk.indptr, walk.indices, walk.data), self.V)

    def sweep(self) -> float:
        """Move every row once. Return the gain in <C, Y> / `total_degree`."""
        from cmm_research.sdp.solvers.lowrank.ascent_kernels import move_rows, sweep_in_turn

        cost = self._cost
        shared = (cost.shares, cost.repulsion, cost.sizes, self._crowds, _MOMENTUM)
        if not self._batches:
            return sweep_in_turn(*self._rows, self.V, self._nodes, *shared)
        gain, first = 0.0, 0
        for nodes in self._batches:
            gain += move_rows(self.V, nodes, self._pulls(first, len(nodes)), *shared)
            self._neighbours.update(self.V, nodes)
            first += len(nodes)
        return gain

    def _pulls(self, first: int, count: int) -> np.ndarray:
        """For `count` nodes, from the place `first` in the order of the batches."""
        pulls, size = np.empty((count, self.V.shape[1]), np.float32), -(-count // _TASKS)

        def run(task: int) -> None:
            self._neighbours.sum_into(pulls[task * size :][:size], first + task * size)

        run_tasks(run, -(-count // size))
        return pulls


def _independent_sets(
    indptr: np.ndarray, indices: np.ndarray, nodes: np.ndarray
) -> list[np.ndarray]:
    """Batches with no edge inside, so that no node's pull depends on a move in its own batch."""
    from cmm_research.sdp.solvers.lowrank.ascent_kernels import greedy_colours

    colours = greedy_colours(indptr, indices)[nodes]
    classes = np.split(
        nodes[np.argsort(colours, kind="stable")], np.bincount(colours).cumsum()[:-1]
    )
    return [
        part for each in classes for part in np.array_split(each, len(each) // _BATCH_NODES + 1)
    ]


def random_start(n: int, columns: int, seed: int) -> np.ndarray:
    """Each row is a random unit vector of the standard basis."""
    V = np.zeros((n, columns), np.float32)
    V[np.arange(n), np.random.default_rng(seed).integers(columns, size=n)] = 1
    return V


def nonnegative_csr(V: np.ndarray) -> sp.csr_array:
    """`V` as CSR, without the 16 bytes an entry that SciPy's own conversion passes through."""
    present = V > 0
    starts = np.concatenate([[0], np.cumsum(present.sum(axis=1))])
    index_type = np.int32 if starts[-1] < 2**31 else np.int64
    columns = np.broadcast_to(np.arange(V.shape[1], dtype=index_type), V.shape)[present]
    return sp.csr_array((V[present], columns, starts.astype(index_type)), shape=V.shape)
