"""Cheap points for ADMM to start from."""

import numpy as np

from cmm_research.sdp.judge import Judge
from cmm_research.sdp.problem import ModularitySDP, Problem
from cmm_research.sdp.solvers.lowrank.ascent import Ascent, random_start

# ADMM gains only one or two ranks in an iteration, and a sweep costs far less. So the columns
# double until the point leaves half of them spare, or is too wide to be tracked.
_FIRST_COLUMNS, _FULL, _MOST_COLUMNS_PER_NODE = 32, 0.5, 0.25
_LEAST_SHARE_OF_TRACE = 1e-5  # of an eigenvalue that counts towards the rank
_ASCENT_SWEEPS = 30
_ASCENT_LEAST_GAIN_PER_TOL = 1 / 400
# A floor this low hardly binds, so the optimum is near that of the model with none.
_SIGNED_BELOW_FLOOR = -0.9
_SIGNED_COLUMNS = 12
_SIGNED_STEPS = 400
# The dual's error goes with the gradient, so this start must come much closer than the ascent.
_SIGNED_LEAST_SLOPE_PER_TOL = 0.1


def first_point(problem: Problem, judge: Judge, seed: int) -> np.ndarray:
    """A factor of Y that is near the optimum for most models."""
    region = problem.form.region
    signed = region.fixed_diagonal and region.box.floor < _SIGNED_BELOW_FLOOR
    V = _signed_ascent(problem, judge, seed) if signed else _ascent(problem, judge, seed)
    return V if problem.form.liftable else V * np.sqrt(region.sizes)[:, None]


def _ascent(problem: Problem, judge: Judge, seed: int) -> np.ndarray:
    """A good point for the paper's model, which most edits stay close to."""
    plain = problem if problem.form.matrix_free else ModularitySDP(problem.graph)
    columns, strengths = _FIRST_COLUMNS, plain.form.strengths
    weights = np.sqrt(strengths / (strengths.max() or 1.0))[:, None]
    while True:
        ascent = Ascent(plain, random_start(problem.n, columns, seed))
        for _ in range(_ASCENT_SWEEPS):
            if ascent.sweep() < _ASCENT_LEAST_GAIN_PER_TOL * judge.tol or judge.out_of_time:
                break
        full = principal_columns(weights * ascent.V).shape[1] > _FULL * columns
        columns *= 2
        if not full or columns > _MOST_COLUMNS_PER_NODE * problem.n or judge.out_of_time:
            return ascent.V


def principal_columns(F: np.ndarray) -> np.ndarray:
    """A factor of F Fᵀ less its negligible eigenvalues, with the longest column first."""
    values, vectors = np.linalg.eigh(F.T @ F)
    rank = max(1, int(np.count_nonzero(values > _LEAST_SHARE_OF_TRACE * values.sum())))
    return F @ vectors[:, ::-1][:, :rank]


def _signed_ascent(problem: Problem, judge: Judge, seed: int) -> np.ndarray:
    """Burer and Monteiro's: the best unit rows, by Nesterov's method with restarts."""
    form, roots = problem.form, np.sqrt(problem.form.region.sizes)[:, None]
    weights = (form.node_scale * form.region.sizes)[:, None]
    V = ahead = _unit(np.random.default_rng(seed).standard_normal((problem.n, _SIGNED_COLUMNS)))
    run = 0
    for _ in range(_SIGNED_STEPS):
        moved = _unit(ahead + roots * (form.cost @ (roots * ahead)) / weights)
        step, stride = weights * (moved - ahead), moved - V
        run = run + 1 if np.vdot(step, stride) > 0 else 0
        slope = np.sqrt(np.vdot(step, moved - ahead) / weights.sum())
        V, ahead = moved, _unit(moved + run / (run + 3) * stride)
        if slope < _SIGNED_LEAST_SLOPE_PER_TOL * judge.tol or judge.out_of_time:
            break
    return V


def _unit(V: np.ndarray) -> np.ndarray:
    return V / np.sqrt(np.einsum("ij,ij->i", V, V) + 1e-300)[:, None]
