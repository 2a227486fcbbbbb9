"""ADMM on the scaled problem, in its Douglas-Rachford form with one state matrix.

With X = W Y W and W² nearly proportional to the degrees, the cost C becomes W⁻¹ C W⁻¹, whose
spectrum hardly depends on how uneven the degrees are. Algorithm 1's Z and Λ / ρ are the two parts
of T = Z + Λ / ρ: Z is T held within the entries' limits. One iteration is

    X = (M)_+  with  M = 2 Z - T + C / ρ,        T += α (X - Z).

The model's further terms add to M, as `terms/` says, and a face of the cone confines its
eigenvectors.
"""

from copy import copy
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from cmm_research.runtime.machine import NO_NUMBA_NODES
from cmm_research.sdp.model.bounds import support
from cmm_research.sdp.model.packing import packed_band
from cmm_research.sdp.model.scaling import Scaling
from cmm_research.sdp.problem import Problem
from cmm_research.sdp.solvers.fast.snapshot import Snapshot, State, position_of
from cmm_research.sdp.solvers.fast.terms.state import TermState
from cmm_research.sdp.solvers.fast.tiles import Layout, Move, PlainState, Rest, Strain, TiledState
from cmm_research.sdp.warm_state import WarmState
from cmm_research.symmetric import Symmetric, bands

_LOPSIDED_MEDIAN_DEGREE = 1e-2
# X has eigenvalues of order n and the cost of order 1; ρ starts near the geometric mean's inverse.
_FIRST_PENALTY_TIMES_ROOT_N = 0.7
# Under further constraints it is the primal that lags, since the start knows nothing of them.
_FIRST_PENALTY_IF_EDITED = 2.5
# Where sprints see to the primal, the main run can favour the dual.
_FIRST_PENALTY_WITH_SPRINTS = 0.7
# X answers a step on the diagonal one iteration late, so a damping near 1 is unstable.
_NEWTON_SHARE, _NEWTON_DAMPING = 0.2, 0.4
# The share of a free diagonal's excess to take back in each step. At 0.3 that overshoots. A node's
# response counts as at least a share of the mean, since it grows with the node's row.
_BRAKING, _LEAST_RESPONSE_SHARE = 0.1, 0.3
# Of X alone: with the multiplier extrapolated too, the two swing about each other.
_EXTRAPOLATION = 0.7
_SAME_SCALE = 1e-9
_TINY = 1e-30


class Appraisal(NamedTuple):
    """An iterate's objective, and its errors in the objective's units."""

    raw: float  # before any repair
    loss: float  # in proportion to what the repair would cost
    lag: float  # what the penalties cost beyond their tangents, as X is not yet Z


class Splitting:
    """The state T and the penalty ρ. Padding, and nodes that matter to nothing, have W = 0."""

    def __init__(
        self,
        problem: Problem,
        dtype: type,
        scaled: bool,
        sprints: bool,
        layout: Layout | None = None,
    ) -> None:
        self.problem, self.dtype = problem, dtype
        form, n = problem.form, problem.n
        self.region, self.liftable = form.region, form.liftable
        region = form.region
        # Where the repair is in closed form and has a floor to restore.
        self.can_sprint = sprints and form.liftable and region.box.floor > -1
        self._scaling = scaling = problem.scaling if scaled else Scaling(form, power=0.0)
        linked = (form.strengths > 0) | (not form.separates or not form.strengths.any())
        self.unit = scaling.unit
        self.lopsided = bool(np.median(scaling.relative[linked]) < _LOPSIDED_MEDIAN_DEGREE)
        self._weights = scaling.weights * linked
        self._inverse = linked / scaling.weights
        edges = form.cost.sparse
        entries = edges.data * np.repeat(self._inverse / self.unit, np.diff(edges.indptr))
        entries = (entries * self._inverse[edges.indices]).astype(dtype)
        self._adjacency = sp.csr_array((entries, edges.indices, edges.indptr), shape=edges.shape)
        layout = layout or (PlainState if n <= NO_NUMBA_NODES else TiledState)
        self._state = layout(self._adjacency, region.box, self._weights)
        if form.cost.dense is not None or form.on_entries:
            self._state.add_dense_cost(form.cost.dense, self._inverse / np.sqrt(self.unit))
        self.live = self._padded(linked) > 0
        self.dimension = (
            int(linked.sum()) if scaling.subspace is None else scaling.subspace.dimension
        )
        left, right = (x * self._inverse[:, None] for x in (form.cost.left, form.cost.right))
        lengths = np.linalg.norm(right, axis=0) + 1e-300  # shared out, so that float32 holds both
        self._left, self._right = (
            self._padded(left * lengths / self.unit),
            self._padded(right / lengths),
        )
        # The limits of diag(X), and the most that it can be.
        self._low, self._high = (
            self._padded(self._weights**2 * x) for x in (region.low, region.high)
        )
        self.cost_of_shift = self.unit * float(self._weights**2 @ region.sizes)
        if region.trace is not None:
            self._per_shift = float(form.node_scale[0] / region.trace.weights[0])
            self.cost_of_shift = self._per_shift * region.trace.value
        self.penalty = float(_FIRST_PENALTY_TIMES_ROOT_N / np.sqrt(linked.sum()))
        if not form.separates:
            self.penalty *= _FIRST_PENALTY_IF_EDITED
        if self.can_sprint:
            self.penalty *= _FIRST_PENALTY_WITH_SPRINTS
        self.reward = 0.0  # for trace(X): the room that a dual needs if no shift can be paid for
        self.diagonal = np.zeros_like(self._low)  # diag(Λ), less the entrywise penalties' part
        self.target = self._low.copy()  # diag(Z)
        self._brake: np.ndarray | float = 0.0
        self._newton: np.ndarray | float = 0.0
        self._terms: TermState | None = None
        self._strain, self._terms_bound = Strain(0.0, 0.0, 0.0), 0.0

    def start_from(self, factor: np.ndarray, start: WarmState | None = None) -> np.ndarray:
        """Set Z and diag(Λ) from Y = V Vᵀ, and the terms from `start`. Return W V."""
        n = self.problem.n
        F = self.confine(self._padded(factor * self._weights[:, None]))
        self._state.step(F, F[:, :0].copy(), Move(1.0, 0.0, 1.0, 0.0), self._rest(0.0))
        self.target = np.clip(_squares(F), self._low, self._high)
        self._start_terms(F, start or WarmState())
        # At the optimum diag(Λ) = diag(C Y), if the diagonal is all that binds.
        pull = (self.problem.form.cost @ factor) * (self._inverse / self.unit)[:, None]
        own = 0.0 if self._terms is None else self._terms.diagonal
        if self.problem.form.penalties:
            pull = (self.slack_times(F) + np.reshape(own, (-1, 1)) * F)[:n]
        binds = (self.target >= (1 - 1e-4) * self._high) & (self.target > 0)
        diagonal = self._padded(np.einsum("ij,ij->i", pull, F[:n]))
        self.diagonal = np.where(binds, diagonal / np.where(binds, self.target, 1) - own, 0)
        self.diagonal[~self.live] = 1.0  # keeps these nodes out of every positive eigenvector
        return F

    def resume_from(self, start: WarmState) -> tuple[np.ndarray, np.ndarray]:
        """Take up the state of a solve of a model like this one. Return its F and its basis."""
        snapshot = start.working
        assert isinstance(snapshot, Snapshot)
        state, n = snapshot.state, self.problem.n
        ratios = np.ones(len(snapshot.F))
        ratios[:n] = self._scaling.weights / state.weights
        F, basis = (self.confine((x * ratios[:, None]).astype(self.dtype)) for x in snapshot[2:4])
        self.penalty = state.penalty / self.unit
        self.target = np.clip(state.target * ratios**2, self._low, self._high).astype(self.dtype)
        diagonal, position = np.empty(len(F)), position_of(self.problem.form)
        on_a_line = snapshot.predict(position, self._state.T, diagonal)
        if np.abs(ratios - 1).max() > _SAME_SCALE:
            self._state.rescale(ratios)
        self.diagonal = (diagonal / (self.unit * ratios**2)).astype(self.dtype)
        if not on_a_line and not np.array_equal(position, state.position):
            # diag(Λ) is ADMM's slowest part, so give it the change in diag(C Y) at once.
            V = self.factor(F).astype(float)
            change = np.einsum("ij,ij->i", self.problem.form.cost @ V - state.cost @ V, V)
            self.diagonal += self._padded(change / self.unit) / np.where(
                self.target, self.target, 1
            )
        self.diagonal[~self.live] = 1.0
        self._start_terms(F, start)
        return F, basis

    def _start_terms(self, F: np.ndarray, start: WarmState) -> None:
        form = self.problem.form
        if len(self._scaling.kept) or form.penalties or form.ceilings or form.variables.size:
            self._terms = TermState(self._scaling, self._state, F, self.target, start)

    @property
    def z(self) -> np.ndarray:
        """The model's further variables."""
        return np.zeros(0) if self._terms is None else self._terms.z

    def state(self) -> State:
        """The variables as they stand, with T not copied."""
        form, weights = self.problem.form, self._scaling.weights
        diagonal, penalty = self.unit * self.diagonal.astype(float), self.unit * self.penalty
        return State(
            position_of(form), self._state.T, diagonal, penalty, self.target, weights, form.cost
        )

    def multipliers(self) -> dict[str, np.ndarray]:
        """Those of the terms, by name."""
        if self._terms is None:
            return {}
        y, others = self._terms.multipliers()
        places = self.problem.form.places
        return {name: y[at] for name, at in places.items() if at.stop > at.start} | others

    def fork(self) -> "Splitting":
        """A copy that can advance on its own."""
        twin, terms = copy(self), self._terms
        twin._state = self._state.fork(with_cost=terms is not None and bool(terms.entries))
        twin.diagonal, twin._terms = self.diagonal.copy(), terms and terms.fork(twin._state)
        return twin

    def confine(self, Q: np.ndarray) -> np.ndarray:
        """Project the columns of Q on the range of X, in place."""
        if self._scaling.subspace is not None:
            Q[: self.problem.n] = self._scaling.confine(Q[: self.problem.n])
        return Q

    def advance(
        self,
        F: np.ndarray,
        Q: np.ndarray,
        relaxation: float,
        penalty: float,
        response: np.ndarray | None,
        earlier: np.ndarray | None = None,
    ) -> np.ndarray:
        """Finish the iteration whose X is F Fᵀ, move to `penalty`, and return the new M times Q.

        With the factor of an `earlier` X, T is extrapolated along the way that X has come since.
        """
        self.diagonal += self.penalty * self._diagonal_step(F, relaxation, response)
        if earlier is not None and not self.region.fixed_diagonal:
            self.diagonal += self.penalty * _EXTRAPOLATION * (_squares(F) - _squares(earlier))
        response = response if relaxation > 1 else None  # the last pace is plain ADMM
        self._clip_diagonal()
        if not self.region.fixed_diagonal:
            self._brake = self._braking(F, response)
        if (terms := self._terms) is not None:
            terms.advance(F, relaxation, self.penalty, response)
        move = Move(relaxation, self.penalty / penalty, 1.0, 1 / penalty)
        if earlier is not None:
            share = _EXTRAPOLATION / relaxation
            move = move._replace(signs=np.repeat([1, -1], [F.shape[1], earlier.shape[1]]))
            F = np.hstack([(1 + share) ** 0.5 * F, share**0.5 * earlier], dtype=F.dtype)
        self.penalty = float(penalty)  # a NumPy number would widen every product to float64
        if terms is None or not terms.entries:
            return self._step(F, Q, move)
        self._state.step(F, Q[:, :0].copy(), move, self._rest(0.0))
        self.diagonal -= terms.penalise(self.target, self.penalty)
        self._clip_diagonal()
        return self.times(Q)

    def _clip_diagonal(self) -> None:
        if not self.region.fixed_diagonal:
            t = self.target + self.diagonal / self.penalty
            self.target = np.clip(t, self._low, self._high)
            self.diagonal = self.penalty * (t - self.target)

    def _diagonal_step(
        self, F: np.ndarray, relaxation: float, response: np.ndarray | None
    ) -> np.ndarray:
        """The change in diag(Λ) / ρ.

        An X of low rank hardly responds to the diagonal of M, so under ADMM's own step diag(Λ)
        swings slowly. Newton's step for each node alone, damped by its last change, settles sooner.
        """
        squares, last = _squares(F), self._newton
        excess = squares - self.target
        if response is None or not self.region.fixed_diagonal:
            self._newton = 0.0
            return relaxation * excess - _NEWTON_DAMPING * last
        # A row that is too short responds too little, and will respond more as it grows.
        shortness = squares / np.maximum(np.maximum(squares, self.target), _TINY)
        self._newton = excess * shortness / np.maximum(response, _TINY)
        return (
            _NEWTON_SHARE * self._newton
            + _NEWTON_DAMPING * (self._newton - last)
            + excess * (1 - shortness)
        )

    def _braking(self, F: np.ndarray, response: np.ndarray | None) -> np.ndarray | float:
        """An addition to diag(M) that damps the same swing where the diagonal is not fixed.

        It is a higher penalty on the diagonal alone, and leaves the multiplier's step as it is.
        """
        if response is None:
            return 0.0
        floor = _LEAST_RESPONSE_SHARE * response.mean() + _TINY
        weight, squares = np.maximum(_BRAKING / np.maximum(response, floor), 1), _squares(F)
        held = np.clip(squares + self.diagonal / (self.penalty * weight), self._low, self._high)
        return (weight - 1) * (held - squares)

    def times(self, Q: np.ndarray) -> np.ndarray:
        """M Q."""
        return self._step(Q, Q, Move(0.0, 1.0, 1.0, 1 / self.penalty))

    def slack_times(self, Q: np.ndarray) -> np.ndarray:
        """(C - Λ) Q, in the scaled problem."""
        move, n = Move(0.0, 1.0, 0.0, 1 / self.penalty), self.problem.n
        product = self.penalty * self._state.step(Q, Q, move, self._rest(0.0))
        for part in () if self._terms is None else self._terms.linearised_multipliers():
            product[:n] -= part @ Q[:n]
        return self.confine(product)

    def _rest(self, Z: np.ndarray | float) -> Rest:
        """The diagonal of M if that of Z is as given, and its low-rank cost."""
        diagonal = Z + (self.reward - self.diagonal) / self.penalty
        if self._terms is not None:
            diagonal -= self._terms.diagonal / self.penalty
        left = self._left / self.penalty
        return Rest(
            diagonal.astype(self.dtype, copy=False),
            left.astype(self.dtype, copy=False),
            self._right,
        )

    def _step(self, F: np.ndarray, Q: np.ndarray, move: Move) -> np.ndarray:
        rest, n = self._rest(self.target + self._brake), self.problem.n
        product = self._state.step(F, Q, move, rest)
        if self._terms is not None and self._terms.weight:
            for part in self._terms.additions(self.penalty):
                product[:n] += part @ Q[:n]
            product /= 1 + self._terms.weight
        return self.confine(product)

    def dense(self) -> np.ndarray:
        """M as a full array, right in its lower triangle only."""
        M, n, cost = self._state.reflected(), self.problem.n, self.problem.form.cost
        terms, inverse = self._terms, self._inverse / np.sqrt(self.unit * self.penalty)
        for penalty in () if terms is None else terms.entries.values():
            penalty.add_to(M, -1 / self.penalty)
        np.fill_diagonal(M, self._rest(self.target).diagonal)
        additions = [] if terms is None else terms.additions(self.penalty)
        for band in bands(n):
            block = M[band, : band.stop]
            block += cost.band(band) * inverse[band, None] * inverse[: band.stop]
            for part in additions:
                block += part.band(band)
            if terms is not None:
                block /= 1 + terms.weight
        if (subspace := self._scaling.subspace) is not None:
            full = np.tril(M[:n, :n]) + np.tril(M[:n, :n], -1).T
            # What lies outside the face gets an eigenvalue below all others.
            depth = np.abs(full).sum(axis=1).max() + 1
            full[np.diag_indices(n)] += depth
            M[:n, :n] = subspace.project(subspace.project(full).T)
            M[np.diag_indices(len(M))] -= depth
        return M

    def measure(self, F: np.ndarray) -> None:
        """Prepare `bound` and `appraise` for this iterate."""
        region = self.region
        if -1 < region.box.floor < 0 or not self.liftable:
            self._strain = self._state.strain(F)
        if not region.bounded:
            self.cost_of_shift = self.unit * max(float(_squares(F).sum()), 0.01 * self.dimension)
        if self._terms is not None:
            self._terms_bound = self._terms.bound()

    def appraise(self, F: np.ndarray, z: np.ndarray) -> Appraisal:
        """How good the point is, with each row of F at a length that its limits allow."""
        squares, floor = _squares(F), self.region.box.floor
        lengths = np.clip(squares, self._low, self._high) / np.where(squares > 0, squares, np.inf)
        scaled = F * np.sqrt(lengths)[:, None]
        V, own, loss, gap = self.factor(scaled), 0.0, 0.0, 0.0
        if self._terms is not None:
            own, loss, gap = self._terms.appraise(scaled, V, z)
        if not self.liftable:
            mass = self.penalty * self._strain.mass + np.abs(self.diagonal[self.live]).sum()
            loss += self.unit * float(mass * self._strain.violation)
        elif floor > -1:
            if floor:
                F = np.column_stack([F, np.sqrt(-floor * self.target)])
            # What lifting each row of F Fᵀ by its least entry would take off the objective.
            loss = -self.unit * float(np.abs(self.diagonal) @ self._state.least_entries(F))
        return Appraisal(self.problem.form.cost.value(V) + own, loss, gap)

    @property
    def imbalance(self) -> float:
        """How much `bound` may fall short, as the multipliers are not yet balanced."""
        return 0.0 if self._terms is None else self._terms.imbalance()

    def bound(self, shift: np.ndarray) -> float:
        """The upper bound that `dual(shift)` gives if it is feasible."""
        rest = self.penalty * self._strain.support + self._terms_bound / self.unit
        diagonal, paid = self.diagonal + shift, 0.0
        if not self.shifts_by_node:
            diagonal, paid = self.diagonal, max(float(shift[0]), 0.0) * self.cost_of_shift
        return self.unit * float(rest + support(diagonal, self._low, self._high).sum()) + paid

    @property
    def shifts_by_node(self) -> bool:
        """Whether each diagonal entry of the dual can be moved alone, at a known price."""
        return self.region.trace is None and self.region.bounded

    def dual(self, shift: np.ndarray) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
        """Λ + diag(shift) in the lower triangle, and the terms' multipliers, all unscaled."""
        n, region, form = self.problem.n, self.region, self.problem.form
        y, others = np.zeros(len(region.rows)), dict[str, np.ndarray]()
        if self._terms is not None:
            y, others = self._terms.multipliers()
        L = self._state.multiplier(self._weights * np.sqrt(self.unit * self.penalty))
        if not self.shifts_by_node:
            shift = np.maximum(shift, 0.0) * region.bounded
        diagonal = (self.diagonal + shift)[:n] * self._weights**2
        # The Cholesky test needs a positive pivot for an isolated node too.
        np.fill_diagonal(L, self.unit * np.where(self._weights > 0, diagonal, 1e-15))
        if y.any():
            _add_lower(L, region.rows.combination(y))
        for band in bands(n) if others else ():
            for name in form.ceilings:
                L[band, : band.stop] += others[name][band] @ others[name][: band.stop].T
            for name, penalty in form.on_entries.items():
                L[band, : band.stop][packed_band(band)[1]] += penalty.on_entries(others[name], band)
        if region.trace is not None:
            y = y + shift[0] * self._per_shift * region.trace.multipliers
        return L, y, others

    def factor(self, F: np.ndarray) -> np.ndarray:
        """The factor of Y."""
        return F[: self.problem.n] * self._inverse[:, None]

    def diagonal_error(self, F: np.ndarray) -> float:
        """What the wrong diagonal of F Fᵀ is worth in the objective."""
        return self.unit * abs(float(self.diagonal @ (_squares(F) - self.target)))

    def _padded(self, values: np.ndarray) -> np.ndarray:
        padded: np.ndarray = np.zeros((self._state.padded, *values.shape[1:]), self.dtype)
        padded[: len(values)] = values
        return padded


def _squares(F: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", F, F)


def _add_lower(matrix: np.ndarray, addition: Symmetric) -> None:
    for band in bands(len(matrix)):
        matrix[band, : band.stop] += addition.band(band)
