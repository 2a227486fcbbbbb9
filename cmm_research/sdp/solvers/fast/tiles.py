"""The off-diagonal part of the state T, and the passes over it, for large and for tiny graphs.

T = Z + U, where Z is T held within the limits of each entry, and ρ U is those limits' multiplier.
"""

from collections.abc import Callable, Iterator
from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse as sp

from cmm_research.runtime.aligned import aligned_copy, aligned_zeros
from cmm_research.runtime.machine import run_tasks
from cmm_research.sdp.model.bounds import Bounds
from cmm_research.sdp.model.terms import Entropy
from cmm_research.sdp.solvers.fast.loading import kernels

# In place of ∞, which the weight 0 of a padding node would turn into NaN.
_NO_LIMIT = 1e28
# Tiles on the diagonal do twice the work that they must, which tells where there are few tiles.
_SMALL_TILE, _LARGE_TILE, _SMALL_TILES_NODES = 96, 144, 1000
# Lanes for graphs below each size. More lanes feed more threads, but each has sums to add up.
_LANES = ((200, 1), (1500, 2), (4000, 4), (np.inf, 8))


class Strain(NamedTuple):
    """Sums over all entries off the diagonal: of U Z, and of |U|; and X's typical violation."""

    support: float
    mass: float
    violation: float


class Move(NamedTuple):
    """The numbers of `tile_kernels.step_tiles`. With `signs`, X is F diag(signs) Fᵀ.

    Other weights than ±1 would round X_ij and X_ji differently, and nothing pulls T back from that.
    """

    relaxation: float
    rescale: float
    positive_weight: float
    edge_weight: float
    signs: np.ndarray | None = None

    def signed(self, F: np.ndarray) -> np.ndarray:
        """The right factor of X."""
        return F if self.signs is None else F * self.signs.astype(F.dtype)


class Rest(NamedTuple):
    """The part of a matrix that the tiles do not hold: diag(`diagonal`) + `left` `right`ᵀ."""

    diagonal: np.ndarray
    left: np.ndarray
    right: np.ndarray


class _State:
    """What is written once for both layouts, in terms of `blocks` and `_clip`.

    `cost` is the dense part of the cost, in the layout of T, if `add_dense_cost` has made it.
    """

    T: np.ndarray
    cost: np.ndarray
    compiled: bool
    padded: int
    _n: int
    _bounded: bool

    def blocks(self) -> Iterator[tuple[int, slice, slice, np.ndarray]]:
        """Each tile's number, rows, columns and part of T."""
        raise NotImplementedError

    def _clip(self, t: int, block: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def tiles(self, array: np.ndarray) -> np.ndarray:
        """An array in the layout of T, as a stack of tiles."""
        return array.reshape(-1, *array.shape[-2:])

    def fork(self, with_cost: bool) -> Self:
        """A copy with its own T, and its own cost if that is to change."""
        twin = copy(self)
        twin.T, twin.cost = aligned_copy(self.T), self.cost.copy() if with_cost else self.cost
        return twin

    def clipped(self) -> np.ndarray:
        """Z, in the layout of T."""
        return np.reshape([self._clip(t, block) for t, _, _, block in self.blocks()], self.T.shape)

    def rescale(self, ratios: np.ndarray) -> None:
        """Take T from one scaling of the nodes to another, with `ratios` times its weights."""
        for t, rows, columns, block in self.blocks():
            scale = np.outer(ratios[rows], ratios[columns])
            block *= scale
            Z = self._clip(t, block)
            block[:] = Z + (block - Z) / scale**2

    def strain(self, F: np.ndarray) -> Strain:
        """At X = F Fᵀ."""
        sums = np.zeros(4)
        for t, rows, columns, block in self.blocks():
            Z, X = self._clip(t, block), F[rows] @ F[columns].T
            if rows == columns:
                np.fill_diagonal(X, 0)
            U, X = block - Z, X - self._clip(t, X)
            parts = np.vdot(U, Z), np.abs(U).sum(), np.vdot(X, X), np.count_nonzero(X != 0)
            sums += (1 if rows == columns else 2) * np.array(parts, float)
        return Strain(sums[0], sums[1], np.sqrt(sums[2] / max(sums[3], self._n)))

    def reflected(self) -> np.ndarray:
        """Z - U as a full array, right in its lower triangle only."""
        full = np.zeros((self.padded, self.padded), self.T.dtype)
        for t, rows, columns, block in self.blocks():
            full[rows, columns] = 2 * self._clip(t, block) - block
        return full

    def multiplier(self, weights: np.ndarray) -> np.ndarray:
        """w_i U_ij w_j, n × n in float64, right in its lower triangle only."""
        out, blocks = np.zeros((self._n, self._n)), list(self.blocks())

        def write(index: int) -> None:
            t, rows, columns, block = blocks[index]
            U = block - self._clip(t, block) if self._bounded else np.minimum(block, 0)
            target = out[rows, columns]
            np.multiply(U[: len(target), : target.shape[1]], weights[columns], out=target)
            target *= weights[rows, None]

        run_tasks(write, len(blocks))
        return out


class TiledState(_State):
    """The lower triangle of T in square tiles, padded with nodes that have no edges.

    Tiles are dealt into lanes that depend on n alone, each with its own sums, so the number of
    threads cannot change a result. `box` holds the limits on Y, and `weights` scale them to X.
    """

    compiled = True

    def __init__(self, adjacency: sp.csr_array, box: Bounds, weights: np.ndarray) -> None:
        self._kernels, dtype = kernels("tile_kernels"), adjacency.dtype
        self._n = n = adjacency.shape[0]
        bands = -(-n // (_SMALL_TILE if n < _SMALL_TILES_NODES else _LARGE_TILE))
        self._size = 16 * -(-n // (16 * bands))
        self.padded = bands * self._size
        rows, columns = np.tril_indices(bands)
        heights = np.minimum(n + -n % 16 - rows * self._size, self._size)
        self._places = np.column_stack([rows, columns, heights])
        count = len(self._places)
        self.T = aligned_zeros((count, self._size, self._size), dtype)
        self._edges = self._by_tile(adjacency)
        self.cost = self.T[:0]
        self._bounded = _is_bounded(box)
        self._limits = self._tiled_limits(box, weights)
        n_lanes = next(lanes for below, lanes in _LANES if n < below)
        work = np.cumsum(heights) - heights / 2
        cuts = np.searchsorted(work, np.linspace(0, heights.sum(), n_lanes + 1)).tolist()
        self._lanes = [slice(*cuts[lane : lane + 2]) for lane in range(n_lanes)]
        self._of_lanes = [self._of_lane(lane) for lane in self._lanes]

    def _of_lane(self, lane: slice) -> tuple[np.ndarray, tuple, tuple]:
        """The places, the edges and the limits, counted from the lane's first tile."""
        starts, *entries = self._edges
        weights, defaults, limit_starts, *listed = self._limits
        limits = (weights, defaults, limit_starts[lane.start :], *listed)
        return self._places[lane], (starts[lane.start :], *entries), limits

    def _by_tile(self, matrix: sp.csr_array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        indptr, indices = (np.array(x, np.int64) for x in (matrix.indptr, matrix.indices))
        values = matrix.data.astype(self.T.dtype)
        return self._kernels.edges_by_tile(indptr, indices, values, self._size, len(self.T))

    def _tiled_limits(self, box: Bounds, weights: np.ndarray) -> tuple[np.ndarray, ...]:
        dtype, (i, j) = self.T.dtype, box.pairs
        padded = np.zeros(self.padded * self._bounded, dtype)
        padded[: self._n] = weights[: len(padded)]
        most = _NO_LIMIT / max(weights.max(), 1.0) ** 2
        defaults = np.clip([box.floor, box.cap], -most, most).astype(dtype)
        # A tile on the diagonal holds both of its triangles.
        twice = np.flatnonzero(i // self._size == j // self._size)
        i, j, at = (
            np.append(i, j[twice]),
            np.append(j, i[twice]),
            np.append(np.arange(len(i)), twice),
        )
        tiles = i // self._size * (i // self._size + 1) // 2 + j // self._size
        order = np.argsort(tiles, kind="stable")
        i, j, at = i[order], j[order], at[order]
        starts = np.searchsorted(tiles[order], np.arange(len(self.T) + 1))
        places = (i % self._size * self._size + j % self._size).astype(np.uint32)
        scale = weights[i] * weights[j]
        sides = (
            np.clip(x[at] * scale, -_NO_LIMIT, _NO_LIMIT).astype(dtype) for x in (box.low, box.high)
        )
        return padded, defaults, starts, places, *sides

    def add_dense_cost(self, cost: np.ndarray | None, weights: np.ndarray) -> None:
        """Add w_i cost_ij w_j to the edges. With None, only make room for such a part."""
        self.cost = np.zeros_like(self.T)
        for t, rows, columns, _ in self.blocks() if cost is not None else ():
            block = cost[rows, columns] * weights[rows, None] * weights[columns]  # type: ignore[index]
            self.cost[t, : len(block), : block.shape[1]] = block

    def penalise(
        self, part: tuple[np.ndarray, ...], counts: np.ndarray, numbers: tuple[float, ...], f: Any
    ) -> np.ndarray:
        """See `tile_kernels.penalise_tiles`. Return its sums over all entries."""
        entropy, sums = isinstance(f, Entropy), np.empty((len(self.T), 2))
        shape = (0, 0, 0) if entropy else (f.low, f.high, f.softness)
        typed = np.clip([*numbers, *shape], -_NO_LIMIT, _NO_LIMIT).astype(self.T.dtype)

        def run(index: int) -> None:
            lane, (places, _, limits) = self._lanes[index], self._of_lanes[index]
            own, bounds = tuple(each[lane] for each in part), limits if self._bounded else None
            self._kernels.penalise_tiles(
                self.T[lane], places, self.cost[lane], bounds, own, typed, entropy, sums[lane]
            )

        run_tasks(run, len(self._lanes))
        return counts @ sums

    def step(self, F: np.ndarray, Q: np.ndarray, move: Move, rest: Rest) -> np.ndarray:
        """See `tile_kernels.step_tiles`. `rest` is added to the matrix that multiplies Q."""
        width, F, Q = Q.shape[1], np.ascontiguousarray(F), np.ascontiguousarray(Q)
        if width % 16:
            Q = np.hstack([Q, np.zeros((len(Q), -width % 16), Q.dtype)])
        Q = aligned_copy(Q) if Q.ctypes.data % 32 else Q
        panels = self._panels(move.signed(F) if move.relaxation else F[:, :0])
        sums = aligned_zeros((len(self._lanes), *Q.shape), Q.dtype)
        typed = np.array(move[:4], Q.dtype)

        def run(index: int) -> None:
            lane, (places, edges, limits) = self._lanes[index], self._of_lanes[index]
            tiles, cost = self.T[lane], self.cost[lane]
            bounds = limits if self._bounded else None
            self._kernels.step_tiles(
                tiles, places, edges, cost, bounds, F, panels, Q, typed, sums[index]
            )

        run_tasks(run, len(self._lanes))
        self._kernels.add_up(sums, Q, rest.diagonal, rest.left, rest.right.T @ Q)
        return sums[0, :, :width]

    def _panels(self, F: np.ndarray) -> np.ndarray:
        bands = F.reshape(self.padded // self._size, self._size, F.shape[1])
        return aligned_copy(bands.transpose(0, 2, 1))

    def least_entries(self, F: np.ndarray) -> np.ndarray:
        """min(0, the least entry) for each row of F Fᵀ."""
        bits = np.zeros((len(self._lanes), self.padded), f"u{F.itemsize}")
        F = np.ascontiguousarray(F)
        panels = self._panels(F)

        def run(index: int) -> None:
            places = self._places[self._lanes[index]]
            work = aligned_zeros((self._size, self._size), F.dtype)
            self._kernels.least_entries(places, F, panels, work, work.view(bits.dtype), bits[index])

        run_tasks(run, len(self._lanes))
        return np.minimum(bits.max(axis=0).view(F.dtype), 0)

    def blocks(self) -> Iterator[tuple[int, slice, slice, np.ndarray]]:
        for t, (i, j) in enumerate((self._places[:, :2] * self._size).tolist()):
            yield t, slice(i, i + self._size), slice(j, j + self._size), self.T[t]

    def _clip(self, t: int, block: np.ndarray) -> np.ndarray:
        if not self._bounded:
            return np.maximum(block, 0)
        return self._kernels.clip_tile(block, self._limits, t, *self._places[t, :2] * self._size)


class PlainState(_State):
    """The methods of `TiledState` on one NumPy array, for graphs too small to wait for numba."""

    compiled = False

    def __init__(self, adjacency: sp.csr_array, box: Bounds, weights: np.ndarray) -> None:
        self.cost = adjacency.toarray()
        self.T = np.zeros_like(self.cost)
        self.padded = self._n = n = len(self.T)
        self._bounded = _is_bounded(box)
        scale = np.outer(weights, weights) * (1 - np.eye(n))
        self._low, self._high = (
            np.where(scale > 0, x, 0) * scale for x in box.at(*np.ogrid[:n, :n])
        )

    def add_dense_cost(self, cost: np.ndarray | None, weights: np.ndarray) -> None:
        if cost is not None:
            self.cost += cost * np.outer(weights, weights)

    def step(self, F: np.ndarray, Q: np.ndarray, move: Move, rest: Rest) -> np.ndarray:
        relaxation, rescale, positive_weight, edge_weight, _ = move
        T = self.T + relaxation * (F @ move.signed(F).T - self._clip(0, self.T))
        np.fill_diagonal(T, 0)
        inside = self._clip(0, T)
        outside = rescale * (T - inside)
        self.T = inside + outside
        product = (positive_weight * inside - outside + edge_weight * self.cost) @ Q
        return product + rest.diagonal[:, None] * Q + rest.left @ (rest.right.T @ Q)

    def least_entries(self, F: np.ndarray) -> np.ndarray:
        return (F @ F.T).min(axis=1, initial=0)

    def blocks(self) -> Iterator[tuple[int, slice, slice, np.ndarray]]:
        yield 0, slice(None), slice(None), self.T

    def _clip(self, t: int, block: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(block, self._low), self._high)


# Makes the state from the scaled edges, the limits on Y, and the weights that scale Y to X.
Layout = Callable[[sp.csr_array, Bounds, np.ndarray], Any]


def _is_bounded(box: Bounds) -> bool:
    """Whether the limits are any but 0 and ∞, for which there is a shorter loop."""
    return box.floor != 0 or box.cap < np.inf or len(box.keys) > 0
