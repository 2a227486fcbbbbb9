"""Products with a sparse matrix less a dual, on all threads and in float64.

The bands of rows depend on n alone, so the number of threads cannot change a result.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from cmm_research.runtime.machine import run_tasks
from cmm_research.sdp.certificate.dual.lowrank_dual import LowRankDual

# A band of the dual's left factor is read twice, and is still in cache the second time.
_BAND_NODES = 2**14


def banded_difference(
    A: sp.csr_array, L: sp.csr_array | LowRankDual
) -> Callable[[np.ndarray], np.ndarray]:
    """The function x ↦ A x - L x, for vectors x."""
    bands = [slice(at, at + _BAND_NODES) for at in range(0, A.shape[0], _BAND_NODES)]
    if isinstance(L, LowRankDual):
        edges, shift, left, right = A, L.shift, L.left, L.right
    else:
        left = right = sp.csr_array((A.shape[0], 0))
        edges, shift = A - L, np.zeros(A.shape[0])
    parts = [(_rows(edges, band), _dense_if_smaller(left[band])) for band in bands]
    right_transposed = right.T

    def times(x: np.ndarray) -> np.ndarray:
        image, across = np.empty(len(x)), right_transposed @ x / 2
        sums = np.empty((len(bands), len(across)))

        def run(index: int) -> None:
            band, (rows, factor) = bands[index], parts[index]
            image[band] = rows @ x - shift[band] * x[band] + factor @ across
            sums[index] = factor.T @ x[band]

        run_tasks(run, len(bands))
        image += right @ (sums.sum(axis=0) / 2)
        return image

    return times


def _rows(matrix: sp.csr_array, band: slice) -> sp.csr_array:
    """matrix[band] as a view, where SciPy's slices and its constructor would copy."""
    starts = matrix.indptr[band.start : band.stop + 1]
    rows, at = sp.csr_array((len(starts) - 1, matrix.shape[1])), slice(starts[0], starts[-1])
    rows.data, rows.indices, rows.indptr = matrix.data[at], matrix.indices[at], starts - starts[0]
    return rows


def _dense_if_smaller(part: sp.csr_array) -> sp.csr_array | np.ndarray:
    stored = part.data.nbytes + part.indices.nbytes
    return part.toarray(order="F") if 8 * part.shape[0] * part.shape[1] <= stored else part
