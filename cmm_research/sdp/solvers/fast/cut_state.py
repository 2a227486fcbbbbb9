"""The state T = Z + U of ADMM where Z must also meet cuts.

Z is the projection of T on Z ≥ 0 and the cuts, which has no closed form. Hildreth's method finds it
from the multipliers of the last iteration, and T moves so little that a few passes do.
"""

import numpy as np
import scipy.linalg

from cmm_research.sdp.model.terms.cuts import Cuts
from cmm_research.sdp.solvers.fast.loading import kernels
from cmm_research.sdp.solvers.fast.tiles import Move, Rest

_PASSES = 2


class CutState:
    """A layout for a dense cost, on X = W Y W. Y is 0 where `apart`.

    Arrays are right below the diagonal only. Multipliers come and go as those of Y's constraints,
    divided by the penalty in the cost's units.
    """

    def __init__(self, weights: np.ndarray, apart: np.ndarray, dtype: type) -> None:
        n = len(weights)
        self.padded = size = n + -n % 16  # the projection's kernels fill whole registers
        self._weights, self._apart, self._dtype = weights, np.pad(apart, (0, size - n)), dtype
        self._nodes = np.s_[:n, :n]
        arrays: list[np.ndarray] = list(np.zeros((5, size, size), dtype))
        self.T, self._Z, self._floor, self._cost, self._work = arrays
        self._syrk, self._symm = scipy.linalg.get_blas_funcs(("syrk", "symm"), (self.T,))
        self._loops = kernels("cut_kernels")
        self.use_cuts(Cuts.none(n))

    def add_dense_cost(self, cost: np.ndarray, weights: np.ndarray) -> None:
        """Add w_i cost_ij w_j to the cost."""
        self._cost[self._nodes] += cost * weights * weights[:, None]

    @property
    def cuts(self) -> Cuts:
        """The cuts, with their multipliers as they stand."""
        return Cuts(self._vectors, self._multipliers.astype(float))

    @property
    def floor(self) -> np.ndarray:
        """The multipliers of Y ≥ 0 and of Y = 0, as a symmetric matrix."""
        lower = self._floor[self._nodes] * self._weights * self._weights[:, None]
        return lower + lower.T

    def use_cuts(self, cuts: Cuts) -> None:
        """Change the cuts. Only `use_multipliers` may change those that are not 0."""
        self._vectors = B = cuts.vectors
        self._multipliers: np.ndarray = cuts.multipliers.astype(self._dtype)
        b, entries = B.data.astype(float), B.data / self._weights[B.indices]
        limits, squares, fourths = (
            np.add.reduceat(x, B.indptr[:-1]) for x in (b - b * b, entries**2, entries**4)
        )
        norms = np.maximum(squares**2 - fourths, 1e-14 * fourths) / 2
        reals: list[np.ndarray] = [x.astype(self._dtype) for x in (entries, limits / 2, 1 / norms)]
        self._rows = (B.indptr.astype(np.uint32), B.indices.astype(np.uint32), *reals)

    def use_multipliers(self, floor: np.ndarray, cuts: Cuts) -> None:
        """Keep Z, and set U from these."""
        self.use_cuts(cuts)
        scale = self._weights * self._weights[:, None]
        self._floor[self._nodes] = np.tril(floor / scale, -1)
        self.T[:] = self._Z
        self.T[self._nodes] -= np.tril((floor + cuts.matrix()) / scale, -1)

    def step(self, F: np.ndarray, Q: np.ndarray, move: Move, rest: Rest) -> np.ndarray:
        """Move T towards F Fᵀ, project it, rescale U, and return the new M times Q."""
        assert move.signs is None
        relaxation, rescale, _, cost_weight = map(self._dtype, move[:4])
        T, Z, work, loops = self.T, self._Z, self._work, self._loops
        if relaxation:
            self._syrk(1.0, F.T, c=work.T, trans=True, overwrite_c=True)
            loops.move(T, Z, work, relaxation)
            for _ in range(_PASSES):
                loops.project(Z, self._floor, self._apart, *self._rows, self._multipliers)
        if rescale != 1:
            T[:] = Z + rescale * (T - Z)
            self._floor *= rescale
            self._multipliers *= rescale
        if not Q.size:
            return Q
        loops.reflect(T, Z, self._cost, cost_weight, work)
        np.fill_diagonal(work, rest.diagonal + cost_weight * self._cost.diagonal())
        return self._symm(1.0, work.T, Q.T, side=True).T

    def reflected(self) -> np.ndarray:
        """Z - U."""
        return 2 * self._Z - self.T
