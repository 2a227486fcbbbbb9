"""ADMM's penalty ρ. A high one hastens X towards feasibility, and a low one settles the dual."""

from cmm_research.sdp.solvers.fast.engine import Engine
from cmm_research.sdp.solvers.fast.prover import Estimate

# The penalty stays while the two errors are within this ratio. Then it moves by a root of theirs.
_BALANCED, _RETUNING_POWER, _MOST_RETUNING, _PENALTY_RANGE = 2.0, 0.25, 1.5, 1e4
_REPAIR_WEIGHT = 1.5  # a costly repair is slow as well, so it counts for more than it loses
_TINY = 1e-300


def balanced_penalty(
    engine: Engine, estimate: Estimate, repair_per_loss: float, primal_weight: float
) -> float:
    """The next penalty on the way to one at which the two errors are even."""
    splitting, penalty = engine.splitting, engine.splitting.penalty
    shift_cost = abs(estimate.polish.mu) * splitting.cost_of_shift
    shift_cost += splitting.imbalance
    overshoot = estimate.raw + estimate.lag - estimate.upper  # above 0 only by infeasibility
    repair = max(1.0, _REPAIR_WEIGHT * repair_per_loss) * estimate.loss
    primal_error = max(repair, overshoot, splitting.diagonal_error(engine.F))
    primal_error = primal_weight * (primal_error + estimate.lag)
    ratio = (primal_error + _TINY) / (max(-overshoot, shift_cost) + _TINY)
    if not 1 / _BALANCED < ratio < _BALANCED:
        penalty *= min(max(ratio**_RETUNING_POWER, 1 / _MOST_RETUNING), _MOST_RETUNING)
    first = engine.first_penalty
    return min(max(penalty, first / _PENALTY_RANGE), first * _PENALTY_RANGE)
