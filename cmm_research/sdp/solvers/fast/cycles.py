"""Cycles of the penalty, which take a solve to a tight gap.

Near the optimum, each component of the error has a penalty at which it falls fast, and these lie
orders of magnitude apart. No one penalty serves all, so a cycle visits each in turn, as the
alternating direction methods for linear systems do with their parameter. A slow rise ends at a good
point, and a slow fall at a good dual.
"""

import numpy as np

from cmm_research.sdp.judge import Judge
from cmm_research.sdp.solvers.fast.engine import Engine, Pace
from cmm_research.sdp.solvers.fast.prover import Prover

# The gap is to fall by a factor, which counts up to a limit. A sweep's iterations go with its cube
# root, and the highest penalty, as a multiple of the balanced one, with the factor itself.
_MOST_FALL, _LENGTH_PER_ROOT, _HIGHEST_PER_FALL = 1000, 32, 20
# By the same root, the next cycle makes up for what this one fell short.
_GROWTH_RANGE = (0.6, 2.0)
# The fall skips the highest penalties, which only make X feasible.
_FALL_FROM, _LOWEST = 0.1, 1 / 40
# X drifts, so it is extrapolated. The swings that this stirs up need so many iterations to die
# down, and a sweep's tail to vanish.
_STRIDE, _TAIL = 20, 0.25
# Down to this tolerance, float32 serves for all of a sweep but its end.
_LEAST_TOL_IN_SINGLE, _END = 1e-6, 0.1


class Cycles:
    """Each is a sweep up and a sweep down. Longer ones leave less behind."""

    def __init__(self, engine: Engine, prover: Prover, judge: Judge, max_iter: int) -> None:
        self._engine, self._prover, self._judge, self._max_iter = engine, prover, judge, max_iter
        self._fall = min(prover.gap / judge.tol, _MOST_FALL)
        self._balanced, self._highest = engine.splitting.penalty, _HIGHEST_PER_FALL * self._fall
        self._length = _LENGTH_PER_ROOT * self._fall ** (1 / 3)

    @property
    def over(self) -> bool:
        """Whether the solve is to end."""
        return self._judge.done or self._engine.count >= self._max_iter

    def run(self, pace: Pace, dtype: type) -> None:
        """One cycle, most of it in `dtype`."""
        prover, before = self._prover, self._judge.gap
        for ends, certify in (
            ((1.0, self._highest), prover.certify_point),
            ((_FALL_FROM * self._highest, _LOWEST), prover.certify_dual),
        ):
            if self._judge.tol >= _LEAST_TOL_IN_SINGLE:
                self._engine.use_precision(dtype)
            self._sweep(self._balanced * np.geomspace(*ends, int(self._length)), pace)
            if self.over:
                return
            certify()
        shortfall = self._fall * self._judge.gap / before
        self._length *= float(np.clip(shortfall ** (1 / 3), *_GROWTH_RANGE))

    def _sweep(self, penalties: np.ndarray, pace: Pace) -> None:
        engine, prover, count, earlier = self._engine, self._prover, len(penalties), None
        for done, penalty in enumerate(penalties.tolist(), start=1):
            if self.over:
                return
            left = count - done
            stride_ends, in_tail = left % _STRIDE == 0, left < _TAIL * count
            if left < _END * count:
                engine.use_precision(np.float64)
            engine.step(pace, penalty, earlier if stride_ends and not in_tail else None)
            if stride_ends:
                earlier = engine.F
                if in_tail and left:
                    prover.look(pace)
            self._judge.report(engine.count, prover.gap)
