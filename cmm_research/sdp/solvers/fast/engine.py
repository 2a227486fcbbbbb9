"""The iterate of FastADMM, and the step that moves it."""

from copy import copy
from typing import NamedTuple, cast

import numpy as np

from cmm_research.sdp.problem import Problem
from cmm_research.sdp.solvers.fast.projection import Projection
from cmm_research.sdp.solvers.fast.snapshot import Snapshot, State
from cmm_research.sdp.solvers.fast.splitting import Splitting
from cmm_research.sdp.solvers.fast.switches import Switches
from cmm_research.sdp.solvers.fast.tiles import Layout
from cmm_research.sdp.warm_state import WarmState


class Pace(NamedTuple):
    """The over-relaxation α of ADMM, and the damping of the projection's power step."""

    relaxation: float
    damping: float


class Engine:
    """X = F Fᵀ after `count` iterations, with the splitting and the projection that made it."""

    F: np.ndarray

    def __init__(
        self,
        problem: Problem,
        dtype: type,
        switches: Switches,
        seed: int,
        layout: Layout | None = None,
    ) -> None:
        self._switches = switches
        self.splitting = Splitting(
            problem, dtype, switches.degree_scaling, switches.sprints, layout
        )
        self.projection = Projection(self.splitting, switches.tracking, seed)
        if not switches.diagonal_newton:
            self.projection.give_no_response()
        self.first_penalty = self.splitting.penalty
        self.count = 0
        self._product: np.ndarray | None = None

    def start_from(self, factor: np.ndarray, start: WarmState | None = None) -> None:
        """Begin at Y = V Vᵀ, with the terms' multipliers of `start`."""
        self.F = self.splitting.start_from(factor, start)
        self.projection.start_from(self.F)

    def resume_from(self, start: WarmState) -> None:
        """Begin where an earlier solve of this engine ended."""
        self.F, basis = self.splitting.resume_from(start)
        self.projection.resume_from(basis, cast(Snapshot, start.working).probe)

    def state(self, before: State | None = None, repair_per_loss: float = 0.0) -> WarmState:
        """The state as it stands, with T not copied."""
        splitting, vectors = self.splitting, (self.projection.basis, self.projection.probe)
        snapshot = Snapshot(splitting.state(), before, self.F, *vectors, repair_per_loss)
        variables = splitting.problem.form.variables.split(splitting.z)
        return WarmState(splitting.multipliers(), variables, snapshot)

    def step(self, pace: Pace, penalty: float, earlier: np.ndarray | None = None) -> None:
        """One iteration, after which the penalty is as given. See `Splitting.advance`."""
        self.project(pace.damping)
        self.advance(pace.relaxation, penalty, self.projection.response, earlier)

    def project(self, damping: float) -> None:
        """The first half of an iteration, which gives F."""
        if self._product is None:
            self._product = self.splitting.times(self.projection.trial)
        self.F = self.projection.project(self._product, damping)
        self.count += 1

    def advance(
        self,
        relaxation: float,
        penalty: float,
        response: np.ndarray | None,
        earlier: np.ndarray | None = None,
    ) -> None:
        """The second half. With no relaxation it only changes the penalty."""
        trial = self.projection.trial
        self._product = self.splitting.advance(
            self.F, trial, relaxation, penalty, response, earlier
        )

    def adopt(self, vectors: np.ndarray) -> None:
        """Between iterations: let the projection track these vectors too."""
        self.projection.adopt(vectors)
        self._product = None

    def fork(self) -> "Engine":
        """A copy that can move on its own."""
        twin = copy(self)
        twin.splitting = self.splitting.fork()
        twin.projection = self.projection.fork(twin.splitting)
        return twin

    def use_precision(self, dtype: type) -> None:
        """Go on in float32 or in float64."""
        if dtype is self.splitting.dtype:
            return
        state, switches = self.state(), self._switches
        problem = self.splitting.problem
        self.splitting = Splitting(problem, dtype, switches.degree_scaling, switches.sprints)
        self.projection, self._product = self.projection.fork(self.splitting), None
        self.resume_from(state)
