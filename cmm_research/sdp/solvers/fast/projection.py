"""The projection (M)_+ on the PSD cone, tracked from one iteration to the next.

M moves slowly, and few of its eigenvalues are positive. So we keep a basis Q of those eigenvectors
and of some guard vectors below them. Each iteration gives it a Rayleigh-Ritz step and a shifted
power step with momentum. Both need only the product M Q, which the pass over T makes on its way.
"""

from copy import copy

import numpy as np
import scipy.linalg

from cmm_research.runtime.machine import NO_NUMBA_NODES
from cmm_research.sdp.solvers.fast.loading import kernels
from cmm_research.sdp.solvers.fast.ritz import ritz_pairs
from cmm_research.sdp.solvers.fast.splitting import Splitting
from cmm_research.sdp.solvers.fast.starts import principal_columns

_LEAST_GUARDS = 8
_GUARDS_PER_RANK = 0.22
# Eigenvalues crowd just below 0, so without momentum the guards miss one that rises above it. The
# vectors that make X get far less, and none at full damping, since X feeds back into M.
_MOMENTUM = 0.9
# The kernels work on whole vector registers, so the basis and the probe fill them.
_REGISTER = 16
# Beyond this share of n, a full eigendecomposition costs less than tracking.
_MOST_TRACKED = 0.35
_FIRST_PROBE_STEPS = 4
# The basis shrinks only if it would still do for this much more rank, lest its size flicker.
_SPARE_RANK = 3
# Noise keeps new vectors independent of the basis, and lets them find any eigenvector.
_NOISE_IN_START, _NOISE_IN_GUARDS, _NOISE_IN_PROBE = 1e-3, 0.3, 0.1


class Projection:
    """Call `project` with M @ `trial`. `basis` nearly spans the top eigenvectors of M.

    While tracking, `response` is about the most that each X_ii gains as diag(M) gains 1.
    """

    def __init__(self, splitting: Splitting, tracking: bool, seed: int) -> None:
        self._splitting = splitting
        self._rng = np.random.default_rng([seed, 2])
        n = splitting.dimension
        self._most = int(_MOST_TRACKED * n) if tracking and n > NO_NUMBA_NODES else 0
        self._guards = _LEAST_GUARDS
        self.trial: np.ndarray
        self.basis: np.ndarray
        self._last_step: np.ndarray
        self.response: np.ndarray | None = None
        self._responds = True
        # The probe runs a power method towards M's most negative eigenvalue, which sets the shift.
        self.probe, self._probe_steps = self._noise(1)[:, 0], _FIRST_PROBE_STEPS

    def start_from(self, F: np.ndarray) -> None:
        """Begin with the span of F's principal columns, and random guards."""
        F = principal_columns(F) if self._most else F
        rank = F.shape[1]
        noisy = F + _NOISE_IN_START * self._noise(rank)
        start = np.hstack([noisy, self._noise(self._basis_size(rank) - rank)])
        start = start[:, : max(1, self._splitting.dimension)]
        # Orthonormal, since the columns of F may be far from independent.
        self._use_basis(np.ascontiguousarray(scipy.linalg.qr(start, mode="economic")[0]))

    def resume_from(self, basis: np.ndarray, probe: np.ndarray) -> None:
        """Begin with the vectors of an earlier solve."""
        self.probe = self._splitting.confine(probe.astype(basis.dtype)[:, None])[:, 0]
        self._use_basis(basis)

    def fork(self, splitting: Splitting) -> "Projection":
        """A copy that follows another splitting. No array is ever changed in place."""
        twin = copy(self)
        twin._splitting = splitting
        return twin

    def give_no_response(self) -> None:
        """Leave `response` at None for good. One that comes and goes would jolt the diagonal."""
        self.response, self._responds = None, False

    def widen(self, guards: int, most_tracked: float) -> None:
        """Before the start: keep so many guards, and track up to this share of the dimension."""
        self._guards = guards
        self._most = int(most_tracked * self._splitting.dimension) if self._most else 0

    def forget_basis(self) -> None:
        """Before the first iteration: let that take a full eigendecomposition."""
        self.trial = self.trial[:, :0]

    def adopt(self, vectors: np.ndarray) -> None:
        """Give the lowest guards' places to the first of these vectors, found by other means."""
        if self.trial.shape[1]:
            size = self.basis.shape[1]
            kept = self.basis[:, : size - _LEAST_GUARDS // 2]
            fresh = np.linalg.qr(np.hstack([kept, vectors])[:, :size])[0][:, kept.shape[1] :]
            self._use_basis(np.hstack([kept, fresh]), self._last_step[:, : kept.shape[1]])

    def stop_tracking(self) -> None:
        """Use full eigendecompositions, from the next iteration but one."""
        self._most = 0

    def project(self, product: np.ndarray, damping: float) -> np.ndarray:
        """F with F Fᵀ close to (M)_+. The power step is stable for a `damping` above 1/2."""
        if self.trial.shape[1]:
            try:
                return self._track(product, damping)
            except np.linalg.LinAlgError:  # the basis has lost its rank
                pass
        return self._decompose()

    def _track(self, product: np.ndarray, damping: float) -> np.ndarray:
        trial, size, loops = self.trial, self.basis.shape[1], kernels("basis_kernels")
        H, G = loops.symmetric_product(trial, product), loops.symmetric_product(trial, trial)
        values, rotation = ritz_pairs(H, G, size, len(trial))
        Q, step = loops.rotated(trial, rotation), loops.rotated(product, rotation)
        rank = max(1, int(np.count_nonzero(values > 0)))
        depth = self._depth(Q, rank, product[:, -1])
        last = loops.rotated(self._last_step, rotation)
        momenta = (_MOMENTUM * (1 - damping), _MOMENTUM)
        F, response = loops.power_step(Q, step, last, values, rank, damping * depth, momenta)
        self.response = response if self._responds else None
        missing = self._basis_size(rank) - size
        if missing > 0:  # the last steps point to where the next eigenvectors are
            fresh = step[:, (size - 1 - np.arange(missing)) % size]
            fresh /= np.linalg.norm(fresh, axis=0) + 1e-20
            fresh += _NOISE_IN_GUARDS * self._noise(fresh.shape[1])
            self._use_basis(np.hstack([Q[:, :size], fresh]), step)
        elif (fewer := self._basis_size(rank + _SPARE_RANK)) < size or size > self._most:
            self._use_basis(np.ascontiguousarray(Q[:, : min(fewer, size)]), step)
        else:
            self.trial, self.basis = self._splitting.confine(Q), Q[:, :size]
            self.trial[:, size], self._last_step = self.probe, step
        return F

    def _depth(self, Q: np.ndarray, rank: int, image: np.ndarray) -> float:
        """Advance the probe, away from the top of Q. Estimate minus the least eigenvalue."""
        for remaining in reversed(range(self._probe_steps)):
            image = kernels("basis_kernels").deflated(np.ascontiguousarray(image), Q, rank)
            depth = float(image @ image) ** 0.5 + 1e-20
            self.probe = image / depth
            if remaining:
                image = self._splitting.times(self.probe[:, None].copy())[:, 0]
        self._probe_steps = 1
        return depth

    def _decompose(self) -> np.ndarray:
        self.give_no_response()
        M, live = self._splitting.dense(), self._splitting.live
        values, vectors = scipy.linalg.eigh(
            M.T, lower=False, driver="evd", overwrite_a=True, check_finite=False
        )
        rank = max(1, int((values > 0).sum()))
        size = max(rank, min(self._basis_size(rank), self._splitting.dimension))
        top = np.ascontiguousarray(vectors[:, ::-1][:, :size])
        lowest = vectors[:, :1] * live[:, None] + _NOISE_IN_PROBE * self._noise(1)
        self.probe = self._splitting.confine(lowest)[:, 0]
        self._probe_steps = _FIRST_PROBE_STEPS
        self._use_basis(top)
        return top[:, :rank] * np.sqrt(np.maximum(values[::-1][:rank], 0)) * live[:, None]

    def _use_basis(self, basis: np.ndarray, last_step: np.ndarray | None = None) -> None:
        self.basis = self._splitting.confine(basis)
        if basis.shape[1] <= self._most and (basis.shape[1] + 1) % _REGISTER == 0:
            self.trial = np.ascontiguousarray(np.column_stack([basis, self.probe]))
        else:
            self.trial = np.empty((len(basis), 0), basis.dtype)
        self._last_step = np.zeros_like(self.trial)
        if last_step is not None:
            kept = min(self.trial.shape[1], last_step.shape[1])
            self._last_step[:, :kept] = last_step[:, :kept]

    def _noise(self, count: int) -> np.ndarray:
        """Random columns of about unit length."""
        live = self._splitting.live
        noise = self._rng.standard_normal((len(live), count)) * live[:, None] / np.sqrt(live.sum())
        return self._splitting.confine(noise.astype(self._splitting.dtype))

    def _basis_size(self, rank: int) -> int:
        guarded = rank + max(self._guards, int(_GUARDS_PER_RANK * rank))
        return (guarded // _REGISTER + 1) * _REGISTER - 1
