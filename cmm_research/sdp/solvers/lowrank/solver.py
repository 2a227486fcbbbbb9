"""The nonnegative ascent as a solver of its own, for graphs too large for an n × n matrix."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from cmm_research.errors import InputError, require_integer, require_number
from cmm_research.runtime.machine import require_memory
from cmm_research.sdp.judge import Judge
from cmm_research.sdp.problem import Problem
from cmm_research.sdp.solution import Status
from cmm_research.sdp.solvers.lowrank.ascent import Ascent, nonnegative_csr, random_start
from cmm_research.sdp.solvers.lowrank.multipliers import bytes_needed
from cmm_research.sdp.solvers.lowrank.tightening import tighten
from cmm_research.sdp.solvers.settings import DEFAULT_TOL, check_limits

_BYTES_PER_ENTRY = 16
_BYTES_PER_EDGE = 24
# Proving the tight bound takes about this many times as long as the loose one.
_LAST_PROOF_COST = 8


@dataclass(frozen=True)
class LowRank:
    """Y = V Vᵀ with V ≥ 0 of `rank` columns: a nonconvex restriction of the paper's relaxation.

    An ascent gives the point and an exact lower bound. A second phase then seeks a `LowRankDual`
    for the upper bound, which fails with `Solution.failure_probability`. The gap is usually above
    `tol`, and the status then "stationary". No n × n array is formed, and the factor is sparse.

    Parameters
    ----------
    rank : int, default 64
        The columns of V. Give it at least twice the number of communities.
    least_gain : float, default 1e-5
        The ascent ends when a sweep gains less than this in modularity.
    tol : float, default 1e-3
        The certified gap that counts as converged.
    max_iter : int, default 500
        The most sweeps of the ascent and steps of the second phase, together.
    time_limit : float, optional
        Seconds for both phases.
    seed : int, default 0
        For the random starts of both.
    tight_bound : bool, default True
        False leaves out the second phase, which takes half of the time or more. The factor and the
        labels are the same, and the upper bound is up to about twice the optimum.

    Raises
    ------
    InputError
        For a bad setting, and when it is run on a model with other constraints than the paper's,
        with a penalty, or with a dense cost. Every null model is taken, and so is a signed graph.

    References
    ----------
    The ascent follows an idea of Wang and Kolter, "Community detection using fast low-cardinality
    semidefinite programming", NeurIPS 2020.

    Examples
    --------
    >>> from cmm_research import ModularitySDP, solve
    >>> solve(ModularitySDP("karate"), LowRank()).gap < 0.01
    True
    >>> str(solve(ModularitySDP("karate"), LowRank(tight_bound=False)).status)
    'stationary'
    """

    rank: int = 64
    least_gain: float = 1e-5
    tol: float = DEFAULT_TOL
    max_iter: int = 500
    time_limit: float | None = None
    seed: int = 0
    tight_bound: bool = True

    def __post_init__(self) -> None:
        check_limits(self.tol, self.max_iter, self.time_limit)
        require_integer("rank", self.rank, 1)
        require_number("least_gain", self.least_gain, allow_zero=True)
        require_integer("seed", self.seed, 0)
        if not isinstance(self.tight_bound, bool | np.bool_):
            raise InputError(f"tight_bound must be True or False, not {self.tight_bound!r}.")

    def run(self, problem: Problem, judge: Judge) -> Status | None:
        """Prove a loose upper bound, ascend, then tighten the bound."""
        if not problem.form.matrix_free:
            raise InputError(
                "LowRank solves only the paper's own model, or the same with another linear cost "
                "that is sparse plus a few outer products. Use FastADMM (--solver fast)."
            )
        self._require_memory(problem)
        began = judge.seconds
        # The certificate shifts L = 0 to μ diag(d): the spectral bound on modularity.
        judge.submit(0, dual=sp.csr_array((problem.n, problem.n)))
        deadline = judge.time_limit - _LAST_PROOF_COST * (judge.seconds - began)
        sweeps, stationary = self._ascend(problem, judge)
        if not stationary:
            return None
        if self.tight_bound and judge.gap > judge.tol:
            iterations = range(sweeps + 1, self.max_iter + 1)
            if not tighten(problem, judge, iterations, deadline, self.seed):
                return Status.TIME_LIMIT
        return Status.STATIONARY

    def _require_memory(self, problem: Problem) -> None:
        n = problem.n
        ascent = (
            _BYTES_PER_ENTRY * n * self.rank + _BYTES_PER_EDGE * problem.form.cost.sparse.nnz // 2
        )
        job = f"LowRank on {n:,} nodes with rank {self.rank}"
        require_memory(ascent, job, "Lower its rank.")
        if self.tight_bound:
            way_out = "Leave out the tight bound: LowRank(tight_bound=False), or --loose-bound."
            require_memory(ascent + bytes_needed(n), job, way_out)

    def _ascend(self, problem: Problem, judge: Judge) -> tuple[int, bool]:
        """The sweeps made, and whether they stopped gaining. The last point is always submitted."""
        ascent = Ascent(problem, self._start(problem.n, judge))
        value, sweeps = problem.form.cost.value(nonnegative_csr(ascent.V)), 0
        try:
            while sweeps < self.max_iter:
                gain = ascent.sweep()
                sweeps += 1
                value += gain * ascent.total_degree
                judge.report(sweeps, judge.gap_between(value, judge.upper_bound))
                if abs(gain) < self.least_gain:
                    return sweeps, True
                if judge.out_of_time:
                    break
            return sweeps, False
        finally:
            factor = nonnegative_csr(ascent.V)
            del ascent
            judge.submit(sweeps, factor=factor)

    def _start(self, n: int, judge: Judge) -> np.ndarray:
        """The earlier solution's factor if that is one of ours, or else a random one."""
        earlier = None if judge.start is None else judge.start.factor
        if earlier is None or isinstance(earlier, np.ndarray) or earlier.shape[1] != self.rank:
            return random_start(n, self.rank, self.seed)
        return earlier.astype(np.float32).toarray()
