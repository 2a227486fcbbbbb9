"""When FastADMM's iterate is worth a certificate, and how it gets one."""

from typing import NamedTuple

import numpy as np

from cmm_research.errors import SolverError
from cmm_research.runtime.machine import threaded_blas
from cmm_research.sdp.judge import ALL_ROWS, Judge
from cmm_research.sdp.model.packing import mirror_lower
from cmm_research.sdp.solvers.fast.engine import Engine, Pace
from cmm_research.sdp.solvers.fast.polish import Polish, polish_dual, sharpened
from cmm_research.sdp.solvers.fast.switches import Switches

# The search for a feasible point of an edited model is costly, so the next waits this much longer.
_REPAIR_SPACING = 1.15
# The share of the tolerance to spend on making the dual strictly feasible, where it must be.
_REWARD_SHARE = 0.3
_POLISH_STEPS = (0.5, 1.0)
# Shares of the tolerance to leave between a Ritz value and the μ that we try to prove.
_LEAST_MARGIN, _MOST_MARGIN = 0.05, 0.5
# From this size on, a Cholesky test that fails costs more than a sharper Ritz value before it.
_SHARPEN_FROM_NODES, _SPARED_MARGIN = 4500, 0.03
# Shares of the tolerance to aim for, so that a small error in an estimate does not waste the work.
_AIM_OF_REPAIR, _AIM_OF_PROOF = 0.97 - _LEAST_MARGIN, 0.99
# A proof that must succeed starts this share of μ above it, and widens that by a factor.
_FIRST_MARGIN_PER_MU, _FIRST_MARGIN_PER_TOL, _WIDENING, _MOST_WIDENINGS = 0.1, 0.01, 4.0, 40
# What a repair costs, per unit of `Estimate.loss`: the first guess, and the range of those learnt.
_FIRST_REPAIR_PER_LOSS, _REPAIR_PER_LOSS_RANGE = 0.5, (0.3, 10.0)
# Where a repair is a search, one that falls short is costly, so the first guess is higher.
_FIRST_SEARCH_PER_LOSS = 1.5

# An infeasible iterate lies above the optimum by about this share of its `Estimate.loss`.
_OVERSHOOT_PER_LOSS = 0.2
# A sprint is due when the dual's error is this share of the tolerance, or the second if it stalls.
_SPRINT_AT, _SPRINT_AT_IF_STALLED = 0.55, 0.8
# A sprint takes at most this share of the iterations so far, and the next waits for as many.
_SPRINT_SHARE, _LEAST_SPRINT_LIMIT = 0.3, 15
_SPRINT_PENALTY = 40.0  # times the main run's. From 25 to 60 it hardly matters.
_FIRST_SPRINT_LOOK, _SPRINT_STRIDE, _MOST_SPRINT_LOOKS = 6, 3, 10

# An error has stalled unless it falls to this share.
PROGRESS = 0.9
_TINY = 1e-300


class Estimate(NamedTuple):
    """What a certificate would probably show, found at the price of one iteration."""

    polish: Polish
    upper: float
    raw: float  # these three are the iterate's Appraisal
    loss: float
    lag: float


class Prover:
    """Submits to the judge. `gap` is the latest estimate of what a certificate would show."""

    def __init__(self, engine: Engine, judge: Judge, switches: Switches) -> None:
        self._engine, self._judge, self._switches = engine, judge, switches
        self._problem = engine.splitting.problem
        self._liftable = engine.splitting.liftable
        self.gap = self._dual_error = np.inf
        self.repair_per_loss = _FIRST_REPAIR_PER_LOSS if self._liftable else _FIRST_SEARCH_PER_LOSS
        self._next_sprint = self._next_repair = self._next_alarm = 0
        # A false dual shows that tracking misses eigenvectors, which it would be slow to find. From
        # then on each proposal is sharpened, and tracking takes up the vectors that this finds.
        self._misled = False

    @property
    def distance(self) -> float:
        """The gap, or the dual's error if that leads to a sprint sooner, in tolerances."""
        return min(self.gap, self._dual_error / _SPRINT_AT) / self._judge.tol

    def look(self, pace: Pace, sprint_until: int = 0) -> Estimate:
        """Estimate the gap. Pay for a repair, and then for a proof, only if each may be the last.

        A sprint may take the count of iterations up to `sprint_until`.
        """
        judge, gap_of, engine = self._judge, self._judge.gap_between, self._engine
        estimate = self._estimate()
        repaired = estimate.raw - self.repair_per_loss * estimate.loss
        upper = min(estimate.upper, judge.upper_bound)
        self.gap = gap_of(max(repaired, judge.lower_bound), upper)
        close = _AIM_OF_REPAIR * judge.tol
        if not self._liftable:
            # No repair ends above the bound, however far an infeasible iterate does.
            self.gap = max(self.gap, gap_of(upper, estimate.raw))
            self._look_for_a_conflict(estimate)
        due = engine.count >= self._next_repair
        if due and self.gap <= close < gap_of(judge.lower_bound, upper):
            self._repair(engine, estimate.raw, estimate.loss)
            if not self._liftable:
                spacing = _REPAIR_SPACING if judge.lower_bound > -np.inf else 2
                self._next_repair = int(spacing * engine.count)
        due = self._sprint_is_due(estimate) and engine.count < sprint_until
        due = due and close < gap_of(judge.lower_bound, upper)
        sharp = self._misled or self._problem.n >= _SHARPEN_FROM_NODES
        may_end = due or self._has_room(estimate)
        final = self._sharpened(estimate) if sharp and may_end else estimate
        if due:
            self._sprint(min(final.upper, judge.upper_bound), pace, sprint_until)
        if self._has_room(final) and not judge.done:
            margin = min(self._room(final), _MOST_MARGIN * judge.tol) * self._gap_unit(upper)
            if not self._prove(final.polish.shift + margin / engine.splitting.cost_of_shift):
                self._misled = True
                self._sharpen(final.polish)
        return estimate

    def _room(self, estimate: Estimate) -> float:
        """The part of the gap that a proof may spend on a margin."""
        judge = self._judge
        return _AIM_OF_PROOF * judge.tol - judge.gap_between(judge.lower_bound, estimate.upper)

    def _has_room(self, estimate: Estimate) -> bool:
        return self._room(estimate) >= _LEAST_MARGIN * self._judge.tol

    def _sharpen(self, polish: Polish) -> Polish:
        """`polish` on a larger basis. After a false dual, tracking takes up its top vectors."""
        engine = self._engine
        polish, top = sharpened(engine.splitting, engine.projection.basis, polish)
        if self._misled:
            engine.adopt(top)
        return polish

    def _sharpened(self, estimate: Estimate) -> Estimate:
        """With a μ so near the true one that most of the least margin is given back."""
        splitting = self._engine.splitting
        shift, mu = self._sharpen(estimate.polish)
        spare = _SPARED_MARGIN * self._judge.tol * self._gap_unit(estimate.upper)
        shift = shift - spare / splitting.cost_of_shift
        return estimate._replace(polish=Polish(shift, mu), upper=splitting.bound(shift))

    def certify(self) -> None:
        """Certify the current iterate, however far it is from the tolerance."""
        self.certify_dual()
        self.certify_point()

    def certify_point(self) -> None:
        """The lower bound alone."""
        self._submit_point(self._engine)

    def _submit_point(self, engine: Engine) -> None:
        factor, z = engine.splitting.factor(engine.F), engine.splitting.z
        self._judge.submit(self._engine.count, factor=factor, variables=z)

    def certify_dual(self) -> None:
        """The upper bound alone."""
        self._engine.splitting.measure(self._engine.F)
        shift, mu = self._polish()
        first = _FIRST_MARGIN_PER_MU * abs(mu) + _FIRST_MARGIN_PER_TOL * self._judge.tol
        for margin in first * _WIDENING ** np.arange(_MOST_WIDENINGS):
            if self._prove(shift + margin) or not self._engine.splitting.region.bounded:
                return
        raise SolverError("FastADMM lost its dual to rounding errors. Try ADMM or CVXPY.")

    def _estimate(self) -> Estimate:
        splitting = self._engine.splitting
        splitting.measure(self._engine.F)
        polish, point = self._polish(), splitting.appraise(self._engine.F, splitting.z)
        estimate = Estimate(polish, splitting.bound(polish.shift) + splitting.imbalance, *point)
        if not splitting.region.bounded:
            room = _REWARD_SHARE * self._judge.tol * self._gap_unit(estimate.raw)
            splitting.reward = room / splitting.cost_of_shift
        return estimate

    def _gap_unit(self, upper: float) -> float:
        return self._judge.gap_unit(upper)

    def _polish(self) -> Polish:
        steps = _POLISH_STEPS if self._switches.dual_polish else ()
        return polish_dual(
            self._engine.splitting, self._engine.projection.basis, self._engine.F, steps
        )

    def _repair(self, engine: Engine, raw: float, loss: float) -> None:
        """Submit this engine's point, and learn what its repair costs."""
        judge = self._judge
        self._submit_point(engine)
        if judge.lower_bound > -np.inf:
            per_loss = (raw - judge.lower_bound) / (loss + _TINY)
            self.repair_per_loss = float(np.clip(per_loss, *_REPAIR_PER_LOSS_RANGE))

    def _sprint_is_due(self, estimate: Estimate) -> bool:
        """Update the dual's error: the gap that would be left if the lower bound were exact."""
        if not self._engine.splitting.can_sprint:
            return False
        judge, before = self._judge, self._dual_error
        optimum = estimate.raw + estimate.lag - _OVERSHOOT_PER_LOSS * estimate.loss
        optimum = max(optimum, judge.lower_bound)
        self._dual_error = error = judge.gap_between(optimum, estimate.upper)
        share = _SPRINT_AT if error < PROGRESS * before else _SPRINT_AT_IF_STALLED
        return error <= share * judge.tol and self._engine.count >= self._next_sprint

    def _sprint(self, upper: float, pace: Pace, until: int) -> None:
        """Run a copy of the state at a high penalty, until its repair comes close to `upper`.

        A high penalty makes X nearly feasible within a dozen iterations, and spoils the dual. The
        two bounds need not come from one iterate, so the main run keeps its low penalty.
        """
        engine, judge, first = self._engine, self._judge, self._engine.count
        length = min(until - first, max(_LEAST_SPRINT_LIMIT, int(_SPRINT_SHARE * first)))
        looks = range(_FIRST_SPRINT_LOOK, length, max(_SPRINT_STRIDE, length // _MOST_SPRINT_LOOKS))
        penalty = _SPRINT_PENALTY * max(engine.splitting.penalty, engine.first_penalty)

        def is_close(lower: float) -> bool:
            return judge.gap_between(lower, upper) <= _AIM_OF_REPAIR * judge.tol

        runner = engine.fork()
        runner.advance(0.0, penalty, None)
        for done in range(1, length + 1):
            runner.project(pace.damping)
            engine.count += 1
            judge.report(engine.count, self.gap)
            over = done == length or judge.out_of_time
            if over or done in looks:
                raw, loss, _ = engine.splitting.appraise(runner.F, runner.splitting.z)
                if over or is_close(raw - self.repair_per_loss * loss):
                    self._repair(runner, raw, loss)
                if over or is_close(judge.lower_bound):
                    break
            runner.advance(pace.relaxation, penalty, runner.projection.response)
        self._next_sprint = int((1 + _SPRINT_SHARE) * engine.count)

    def _look_for_a_conflict(self, estimate: Estimate) -> None:
        """A bound below any possible objective hints at infeasibility, for the judge to test."""
        if (
            estimate.upper < -2 * self._problem.objective_scale
            and self._engine.count >= self._next_alarm
        ):
            self._next_alarm = 2 * self._engine.count
            self.certify_dual()

    def _prove(self, shift: np.ndarray) -> bool:
        dual, y, others = self._engine.splitting.dual(shift)
        multipliers = {ALL_ROWS: y, **others}
        with threaded_blas():
            if self._switches.cholesky_certificate:
                return self._judge.submit_feasible_dual(self._engine.count, dual, multipliers)
            mirror_lower(dual)
            self._judge.submit(self._engine.count, dual=dual, multipliers=multipliers)
            return True
