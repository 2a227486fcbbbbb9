"""The change to diag(Λ) that is likely to give the least upper bound."""

from typing import NamedTuple

import numpy as np

from cmm_research.runtime.machine import NO_NUMBA_NODES
from cmm_research.sdp.solvers.fast.loading import kernels
from cmm_research.sdp.solvers.fast.ritz import ritz_pairs
from cmm_research.sdp.solvers.fast.splitting import Splitting

_COVERING_STEPS = 4
_TINY = 1e-30

# Block Davidson: each step adds the residuals of this many Ritz vectors to the basis.
_BLOCK, _SHARPENING_STEPS = 16, 6
# On a small graph the residuals soon add nothing new, and such directions would give false values.
_INDEPENDENT = 1e-2


class Polish(NamedTuple):
    """Λ + diag(`shift`) is about feasible. `mu`, the part that all nodes share, is a Ritz value."""

    shift: np.ndarray
    mu: float


def polish_dual(
    splitting: Splitting, basis: np.ndarray, F: np.ndarray, steps: tuple[float, ...]
) -> Polish:
    """Try `steps` towards the diagonal with diag((C - Λ) X) = 0, which holds at the optimum.

    ADMM's own diagonal swings slowly around that one. A Ritz value lies below the true μ, so the
    result is a proposal for the Cholesky test and proves nothing.
    """
    (n, k), gram = basis.shape, _gram
    if n > NO_NUMBA_NODES:
        basis = np.hstack([basis, np.zeros((n, -k % 16), basis.dtype)])
        basis, gram = np.ascontiguousarray(basis), kernels("basis_kernels").symmetric_product
    image = splitting.slack_times(basis)
    H, G = gram(basis, image), gram(basis, basis)
    try:
        values, rotation = ritz_pairs(H, G, k, n)
    except np.linalg.LinAlgError:  # the next projection renews the basis
        return Polish(np.ones(n), 1.0)
    choices = [Polish(np.full(n, float(values[0])), float(values[0]))]
    if not splitting.shifts_by_node or not steps:
        return choices[0]
    slack_times_F = image[:, :k] @ (rotation @ (rotation.T @ (basis.T @ F)[:k]))
    towards = np.einsum("ij,ij->i", slack_times_F, F) / np.where(
        splitting.target > 0, splitting.target, np.inf
    )
    change = gram(basis, (towards[:, None] * basis).astype(basis.dtype, copy=False))
    for step in steps:
        mu = float(ritz_pairs(H - step * change, G, k, n, with_vectors=False)[0][0])
        choices.append(Polish(step * towards.astype(np.float64) + mu, mu))
    best = min(choices, key=lambda choice: splitting.bound(choice.shift))
    if splitting.liftable:
        return best
    # An edit tends to leave a few nodes behind, and then a shift of all nodes is wasteful.
    covered = _covered(basis, k, H, G, (best.shift - best.mu).astype(basis.dtype))
    return min(best, covered, key=lambda choice: splitting.bound(choice.shift))


def _covered(basis: np.ndarray, k: int, H: np.ndarray, G: np.ndarray, shift: np.ndarray) -> Polish:
    """Add a diagonal D that about covers the positive part P Pᵀ of C - Λ - diag(`shift`).

    The D ⪰ P Pᵀ of least trace solves the dual of a max-cut relaxation, which a few steps approach.
    Beyond its first `k` columns, `basis` is padding.
    """
    n = len(basis)
    values, rotation = ritz_pairs(H - basis.T @ (shift[:, None] * basis), G, k, n)
    V = P = basis[:, :k] @ (rotation[:, values > 0] * np.sqrt(values[values > 0]))
    D = np.linalg.norm(V, axis=1)
    for _ in range(_COVERING_STEPS):
        V = P @ (P.T @ (V / (D[:, None] + _TINY)))
        D = np.linalg.norm(V, axis=1)
    shift = shift + D
    rest = H - basis.T @ (shift[:, None] * basis)
    mu = float(ritz_pairs(rest, G, k, n, with_vectors=False)[0][0])
    return Polish(shift.astype(np.float64) + mu, mu + float(D.mean()))


def _gram(B: np.ndarray, P: np.ndarray) -> np.ndarray:
    return B.T @ P


def sharpened(splitting: Splitting, basis: np.ndarray, polish: Polish) -> tuple[Polish, np.ndarray]:
    """`polish`, raised by what a larger basis shows that its Ritz value has missed.

    With it come the top Ritz vectors of that basis, the highest first.
    """
    shift = polish.shift.astype(basis.dtype)[:, None]

    def times(Q: np.ndarray) -> np.ndarray:
        return splitting.slack_times(Q) - shift * Q

    image = times(basis)
    missed, fresh = 0.0, basis.shape[1]
    H, G = np.zeros((2, 0, 0))
    for remaining in reversed(range(_SHARPENING_STEPS + 1)):
        H, G = (_bordered(old, basis.T @ new[:, -fresh:]) for old, new in ((H, image), (G, basis)))
        lengths, axes = np.linalg.eigh(G)
        axes = axes[:, lengths > _INDEPENDENT] / np.sqrt(lengths[lengths > _INDEPENDENT])
        values, rotation = np.linalg.eigh(axes.T @ H @ axes)
        missed, top = float(values[-1]), (axes @ rotation[:, -_BLOCK:]).astype(basis.dtype)
        if remaining:
            residuals = image @ top - basis @ (top * values[-_BLOCK:].astype(basis.dtype))
            new = splitting.confine(np.linalg.qr(residuals)[0] * splitting.live[:, None])
            basis, image, fresh = (
                np.hstack([basis, new]),
                np.hstack([image, times(new)]),
                new.shape[1],
            )
    rise = max(missed, 0.0)
    return Polish(polish.shift + rise, polish.mu + rise), basis @ top[:, ::-1]


def _bordered(matrix: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The symmetric matrix with these further columns."""
    return np.block([[matrix, columns[: len(matrix)]], [columns.T]])
