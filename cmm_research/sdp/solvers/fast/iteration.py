"""The loop of FastADMM: a balanced penalty at first, and cycles of the penalty for a tight gap."""

import numpy as np

from cmm_research.runtime.machine import NO_NUMBA_NODES
from cmm_research.sdp.certificate.primal.feasibility import violation
from cmm_research.sdp.judge import Judge
from cmm_research.sdp.problem import Problem, dense
from cmm_research.sdp.solution import Status
from cmm_research.sdp.solvers.fast.cycles import Cycles
from cmm_research.sdp.solvers.fast.engine import Engine, Pace
from cmm_research.sdp.solvers.fast.penalty import balanced_penalty
from cmm_research.sdp.solvers.fast.prover import PROGRESS, Prover
from cmm_research.sdp.solvers.fast.snapshot import snapshot_near
from cmm_research.sdp.solvers.fast.starts import first_point
from cmm_research.sdp.solvers.fast.switches import Switches
from cmm_research.sdp.warm_state import WarmState

# Below this tolerance the rounding errors of float32 would show in the gap, and cycles pay.
TIGHT_TOL = 5e-5
# At a checkpoint a solve may turn to cycles, or else, from the second count on, add to its history.
_FIRST_CHECKPOINT, _FIRST_RECORD = 64, 256
# Where a few nodes hold nearly all the weight, the power step can be too short for the others.
_MOST_LOPSIDED_TRACKING = 300
# A row of the history holds a dual of 4 n² bytes until the next proof.
_MOST_CHECKPOINT_NODES = 4000
# A model that has no point or no dual by then most likely has none that can be proved.
_LAST_CHANCE = 5000

# A look at the gap costs two iterations. So many lie between looks, far from the end and near.
_FAR_STRIDE, _NEAR_STRIDE, _NEAR_TOLS = 10, 5, 2.0
# The stride is at least the first share of the count, so that a long solve overruns by little.
# With no repair in closed form a look costs more. The stride is then up to the second share: what
# the gap is sure to need, as it seldom falls faster than this power of the count.
_STRIDE_PER_COUNT, _STEEPEST_POWER = (0.05, 0.3), 3
_FIRST_RETUNING = 30  # until then the errors tell of the start, and not of the penalty
_HOPELESS_TOLS = 20  # a gap that does not close before then

# An inexact projection can keep bold steps circling. If the gap stalls, we take the next pace:
# once the stall has lasted for half as many iterations as came before it, and some more.
_PACES = (Pace(1.85, 0.65), Pace(1.5, 0.8), Pace(1.0, 1.0))
_PATIENCE_PER_COUNT, _PATIENCE = 1.5, 100

# Weights of the primal error against the dual's. A sprint takes most of it away, while a search for
# a feasible point is costly from far off.
_PRIMAL_WEIGHT_WITH_SPRINTS, _PRIMAL_WEIGHT_IF_SEARCHED = 0.2, 1.5


class Iteration:
    """The working state of one solve."""

    def __init__(self, problem: Problem, judge: Judge, switches: Switches, seed: int) -> None:
        self._problem, self._judge, self._switches = problem, judge, switches
        fast = problem.n > NO_NUMBA_NODES and switches.single_precision
        self._single: type = np.float32 if fast else np.float64
        # A cold start is far from a tight gap, and has no need of float64 until it comes near.
        far = judge.start is None and problem.form.matrix_free
        dtype = self._single if far or judge.tol >= TIGHT_TOL else np.float64
        self._engine = engine = Engine(problem, dtype, switches, seed)
        self._prover = Prover(engine, judge, switches)
        self._liftable = problem.form.liftable
        self._paces = list(_PACES if switches.over_relaxation else [Pace(1.0, 0.65), _PACES[-1]])
        self._primal_weight = 1.0 if self._liftable else _PRIMAL_WEIGHT_IF_SEARCHED
        if engine.splitting.can_sprint:
            self._primal_weight = _PRIMAL_WEIGHT_WITH_SPRINTS
        self._may_cycle = switches.penalty_cycles and judge.tol < TIGHT_TOL
        self._best_gap = self._gap_halfway = np.inf
        self._last_progress = 0
        self._resumed = resumed = snapshot_near(problem, judge.start)
        start = judge.start
        if resumed is None or start is None or start.state is None:
            engine.start_from(self._first_factor(seed), None if start is None else start.state)
        else:
            z = problem.form.variables.nearest(start.variables)
            if self._liftable or violation(problem.form, dense(start.factor), z) is None:
                judge.submit(0, factor=dense(start.factor), variables=z)
            engine.resume_from(start.state)
            self._prover.repair_per_loss = resumed.repair_per_loss

    def _first_factor(self, seed: int) -> np.ndarray:
        """The better of the ascent's point and an earlier solution."""
        problem, judge, n = self._problem, self._judge, self._problem.n
        points = [np.zeros((n, 1))]
        if n > NO_NUMBA_NODES and self._switches.warm_start:
            points.append(first_point(problem, judge, seed))
        if judge.start is not None:
            points.append(dense(judge.start.factor))
        if self._liftable:
            for point in points[1:]:
                judge.submit(0, factor=point, variables=problem.form.variables.nearest({}))
            return points[0] if (best := judge.factor) is None else dense(best)
        # These points are for other models, and too far from this one to be worth a repair.
        return points[-1] if judge.start else max(points, key=problem.form.cost.value)

    def state(self) -> WarmState:
        """What a later solve needs to go on from here."""
        before = None if self._resumed is None else self._resumed.state
        return self._engine.state(before, self._prover.repair_per_loss)

    def certify(self) -> None:
        """Certify the current iterate, however far it is from the tolerance."""
        self._prover.certify()

    def run(self, max_iter: int) -> Status | None:
        """Iterate until the judge is done or `max_iter` is reached."""
        engine, prover, judge = self._engine, self._prover, self._judge
        penalty = engine.splitting.penalty
        next_look, next_checkpoint = _FAR_STRIDE, _FIRST_CHECKPOINT
        while engine.count < max_iter and not judge.done:
            engine.step(self._paces[0], penalty)
            if engine.count >= next_look:
                penalty = self._look(max_iter)
                next_look = engine.count + self._stride()
            if engine.count <= next_checkpoint // 2:
                self._gap_halfway = prover.gap
            elif engine.count >= next_checkpoint and not judge.done:
                self._checkpoint(max_iter)
                self._gap_halfway = prover.gap
                next_checkpoint = 2 ** engine.count.bit_length()
            if engine.count == _LAST_CHANCE and judge.gap == np.inf:
                prover.certify()
                if judge.gap == np.inf:
                    return Status.UNPROVED
            judge.report(engine.count, prover.gap)
        return None

    def _look(self, max_iter: int) -> float:
        """See whether the solve can end, and return the penalty to go on with."""
        engine, prover = self._engine, self._prover
        estimate = prover.look(self._paces[0], sprint_until=max_iter)
        near = prover.gap < TIGHT_TOL or engine.count >= _FIRST_CHECKPOINT
        if near and self._judge.tol < TIGHT_TOL:
            engine.use_precision(np.float64)
        if engine.splitting.lopsided and engine.count >= _MOST_LOPSIDED_TRACKING:
            engine.projection.stop_tracking()
        if prover.gap < PROGRESS * self._best_gap:
            self._best_gap, self._last_progress = prover.gap, engine.count
        elif engine.count > _PATIENCE + _PATIENCE_PER_COUNT * self._last_progress:
            self._slow_down()
        if not self._switches.adaptive_penalty or engine.count < _FIRST_RETUNING:
            return engine.splitting.penalty
        return balanced_penalty(engine, estimate, prover.repair_per_loss, self._primal_weight)

    def _stride(self) -> int:
        """The iterations until the next look."""
        count, tols = self._engine.count, self._prover.distance
        if count < _FIRST_RETUNING and tols > _HOPELESS_TOLS and self._engine.splitting.can_sprint:
            return _FIRST_RETUNING - count
        stride = _FAR_STRIDE if tols > _NEAR_TOLS else _NEAR_STRIDE
        needed = 0 if self._liftable else max(tols, 1) ** (1 / _STEEPEST_POWER) - 1
        return max(stride, int(np.clip(needed, *_STRIDE_PER_COUNT) * count))

    def _slow_down(self) -> None:
        if len(self._paces) > 1:
            self._paces.pop(0)
            self._engine.projection.give_no_response()
            self._primal_weight, self._last_progress = 1.0, self._engine.count

    def _checkpoint(self, max_iter: int) -> None:
        """Add to the history. Turn to cycles, unless as many iterations again look like enough."""
        engine, prover = self._engine, self._prover
        # Early on the gap may be falling geometrically. Later it falls as a power of the count.
        halves = 1 if engine.count >= _FIRST_RECORD else 2
        slow = prover.gap ** (1 + halves) > self._judge.tol * self._gap_halfway**halves
        trackable = not engine.splitting.lopsided or engine.count >= _MOST_LOPSIDED_TRACKING
        if self._may_cycle and slow and trackable:
            prover.certify()
            if self._judge.gap < np.inf:
                self._run_cycles(max_iter)
        elif self._problem.n <= _MOST_CHECKPOINT_NODES and engine.count >= _FIRST_RECORD:
            # The search for a feasible point is too costly to make for the history alone.
            prover.certify() if self._liftable else prover.certify_dual()

    def _run_cycles(self, max_iter: int) -> None:
        """Until the solve ends, or cycles have stalled at every pace. They do not come back."""
        judge, stalls = self._judge, 0
        cycles = Cycles(self._engine, self._prover, judge, max_iter)
        while not cycles.over and stalls < len(_PACES):
            before = judge.gap
            # Beside a limit other than 0, float32 loses the multiplier that a high penalty shrinks.
            single = self._problem.form.matrix_free and not stalls
            cycles.run(self._paces[0], self._single if single else np.float64)
            if judge.gap > PROGRESS * before:
                stalls += 1
                self._slow_down()
        self._may_cycle, self._last_progress = False, self._engine.count
