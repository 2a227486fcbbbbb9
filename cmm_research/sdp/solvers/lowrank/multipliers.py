"""Multipliers for Y ≥ 0 in aggregate, from which a tight dual of low rank is made.

The nodes are put in groups, and each node's mean of Y_ij over a group's other members, weighted by
degree, must not be negative. With u_ia ≥ 0 as the multiplier for node i and group a,

    N_ij = d_i d_j (u[i, group of j] + u[j, group of i]) / (2 · 2m)

is nonnegative, and L = diagonal - N is a dual. An augmented Lagrangian finds u, by gradient steps
with momentum on a signed factor X with unit rows. The diagonal is that of (C + N) X Xᵀ. Nothing
here has to converge: the judge raises the diagonal by whatever L - C ⪰ 0 still needs.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from cmm_research.runtime.machine import run_tasks, serial_blas
from cmm_research.sdp.certificate.dual.lowrank_dual import LowRankDual
from cmm_research.sdp.problem import Problem
from cmm_research.sdp.solvers.lowrank.ascent import nonnegative_csr
from cmm_research.sdp.solvers.lowrank.groups import similar_rows
from cmm_research.sdp.solvers.lowrank.neighbours import Neighbours
from cmm_research.sdp.solvers.lowrank.scaled_cost import ScaledCost

# More groups give a tighter bound. There are as many as keep u near this size, within these limits.
_ENTRIES, _FEWEST_GROUPS, _MOST_GROUPS = 2**20, 32, 128
_FEWEST_COLUMNS = 32
_BLOCK_NODES = 2048
_MOMENTUM = 0.9
# u moves this share of the way in a step. Above 1 - _MOMENTUM, u and X circle each other.
_RATE = 0.07
# The penalty is at most the first, and keeps its curvature along the groups' means at the second.
_PENALTY, _CURVATURE = 3.0, 0.5
# A row's step is its gradient over its diagonal entry plus the damping, which rises on overshoot.
# Below 1, trees and small components swing, and are too light for that to show as overshoot.
_LEAST_DAMPING, _DAMPING_GROWTH, _DAMPING_DECAY = 1.0, 1.25, 0.98
# The dual is a mean over about this last share of the steps, which is more nearly feasible.
_MEMORY = 0.2
_START_NOISE = 0.3
_NEGLIGIBLE = 1e-4


def bytes_needed(n: int) -> int:
    """For the state, and for the copies of the dual that are made on the way to the judge."""
    groups, columns = _sizes(n)
    return n * (14 * columns + 44 * groups)


def _sizes(n: int) -> tuple[int, int]:
    groups = min(max(_ENTRIES // n, _FEWEST_GROUPS), _MOST_GROUPS)
    return groups, max(groups // 2, _FEWEST_COLUMNS)


class Multipliers:
    """The state of one search. A step takes time proportional to edges + n × groups."""

    def __init__(self, problem: Problem, factor: sp.csr_array, seed: int) -> None:
        """`factor` is the ascent's, in float32. It gives the groups and the start."""
        from cmm_research.sdp.solvers.lowrank import multiplier_kernels

        self._loops = multiplier_kernels
        n, cost = problem.n, ScaledCost(problem.form.cost)
        rng = np.random.default_rng([seed, 1])
        count, columns = _sizes(n)
        self._degrees, self._own_cost = cost.degrees, cost.diagonal
        self._repulsion, self._sizes = _single(cost.repulsion), _single(cost.sizes)
        shares = cost.shares
        with serial_blas():
            self._group = similar_rows(factor, shares, count, rng)
        masses = np.bincount(self._group, shares)
        self._masses, self._shares = _single(masses), _single(shares)
        self._share_of_group = _single(shares / np.maximum(masses, 1e-300)[self._group])

        self._V = factor @ rng.standard_normal((factor.shape[1], columns), np.float32)
        self._V += _START_NOISE * rng.standard_normal((n, columns), np.float32)
        _normalise(self._V)
        self._X = self._V.copy()  # V, carried on by the momentum
        self._gradient, self._own = np.empty_like(self._V), np.empty(n, np.float32)
        self._neighbours = Neighbours(cost.walk, self._X)
        with serial_blas():
            self._sums = sum(self._each_block(self._means_and_crowds))
        self._stiffness = max(cost.resolution, 1.0)
        # This much of N cancels all that λ has above its default, and leaves the usual start.
        self._u = np.full((n, len(masses)), self._stiffness - 1, np.float32)
        self._mean_u = np.zeros_like(self._u)
        self._mean_diagonal = np.zeros(n, np.float32)
        self._damping = _LEAST_DAMPING * self._stiffness
        self._steps = 0

    def step(self) -> None:
        """Move the factor and the multipliers once."""
        self._steps += 1
        weight = 1 / (1 + _MEMORY * (self._steps - 1))
        with serial_blas():
            means, crowds = np.split(self._sums, [len(self._masses)])
            spread = np.linalg.eigvalsh(means.T @ (self._masses[:, None] * means))[-1]
            penalty = self._stiffness * _CURVATURE / max(float(spread), _CURVATURE / _PENALTY)
            pushes: Any = sum(self._each_block(lambda at: self._price(at, means, penalty, weight)))
            moves = self._each_block(lambda at: self._move(at, pushes / 2, crowds, weight))
        agreement, self._sums = map(sum, zip(*moves, strict=True))
        self._damping *= _DAMPING_GROWTH if agreement < 0 else _DAMPING_DECAY
        self._damping = max(self._damping, _LEAST_DAMPING)

    def dual(self) -> LowRankDual:
        """L from the recent steps. It is nearly feasible."""
        nodes, degrees = np.arange(len(self._degrees)), self._degrees
        shares = degrees / degrees.sum()
        u = sp.vstack(self._each_block(self._sparse_u), format="csr")
        right = sp.csr_array((shares, (nodes, self._group)), shape=u.shape)
        own = shares * self._mean_u[nodes, self._group]
        dual = LowRankDual(degrees * (self._mean_diagonal + own) + self._own_cost, u, right)
        del u  # so that the float64 entries are held only once
        dual.left.data *= np.repeat(degrees, np.diff(dual.left.indptr))
        return dual

    def _sparse_u(self, at: slice) -> sp.csr_array:
        u = self._mean_u[at]
        return nonnegative_csr(u * (u > _NEGLIGIBLE))

    def _means_and_crowds(self, at: slice) -> np.ndarray:
        """The block's part in each group's mean row of X, and below those in sizesᵀ X."""
        means = np.zeros((len(self._masses), self._X.shape[1]), np.float32)
        self._loops.add_by_group(self._X[at], self._group[at], self._share_of_group[at], means)
        return np.vstack([means, self._sizes[at].T @ self._X[at]])

    def _price(self, at: slice, means: np.ndarray, penalty: float, weight: float) -> np.ndarray:
        """Update u and begin the gradient, (C + N) X / d. Return the block's push on each group."""
        X, gradient, shares = self._X[at], self._gradient[at], self._shares[at]
        own = np.arange(len(X)), self._group[at]
        prices = X @ (-penalty * means.T)
        prices[own] += penalty * self._share_of_group[at]
        self._loops.update_prices(prices, self._u[at], self._mean_u[at], _RATE, weight)
        self._own[at] = shares * prices[own]  # N's diagonal, which has no part in the gradient

        self._neighbours.sum_into(gradient, at.start)
        gradient += prices @ (self._masses[:, None] / 2 * means)
        return prices.T @ (shares[:, None] * X)

    def _move(
        self, at: slice, pushes: np.ndarray, crowds: np.ndarray, weight: float
    ) -> tuple[float, np.ndarray]:
        """Finish the gradient and step. Return the agreement with the last step, and new sums."""
        rows = self._X[at], self._V[at], self._gradient[at]
        rest = self._group[at], pushes, self._own[at], self._repulsion[at], crowds
        diagonal, agreement = sums = np.empty((2, len(rows[0])), np.float32)
        self._loops.step_rows(*rows, *rest, self._damping, _MOMENTUM, sums)
        self._mean_diagonal[at] += weight * (diagonal - self._mean_diagonal[at])
        self._neighbours.update(self._X, np.arange(at.start, at.start + len(diagonal)))
        return float(self._shares[at] @ agreement), self._means_and_crowds(at)

    def _each_block(self, task: Callable[[slice], Any]) -> list[Any]:
        """The results in the blocks' order, whichever thread ran them."""
        blocks = [slice(at, at + _BLOCK_NODES) for at in range(0, len(self._V), _BLOCK_NODES)]
        parts: list[Any] = [None] * len(blocks)

        def run(index: int) -> None:
            parts[index] = task(blocks[index])

        run_tasks(run, len(blocks))
        return parts


def _single(shares: np.ndarray) -> np.ndarray:
    """In float32, less those so small that their products would be subnormal, which is slow."""
    return np.where(np.abs(shares) > 1e-20, shares, 0).astype(np.float32)


def _normalise(rows: np.ndarray) -> None:
    rows /= np.sqrt(np.einsum("ij,ij->i", rows, rows))[:, None]
