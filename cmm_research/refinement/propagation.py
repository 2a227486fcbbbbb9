"""Belief propagation with parameter learning, under the degree-corrected block model.

The method is that of Decelle, Krzakala, Moore and Zdeborová (2011), with degrees as in Yan et al.
(2014). `parameters.py` states the model.
"""

from typing import NamedTuple

import numpy as np

from cmm_research.graph import Graph
from cmm_research.refinement import message_kernels as kernels
from cmm_research.refinement.parameters import Parameters
from cmm_research.refinement.wiring import Wiring

_MOST_GENERAL = 32  # communities: under the general model an edge costs r² steps
_MIN_SWEEPS, _LONG_RUN = 4, 60
_DOUBT = 0.1  # the share of a starting belief that is spread over all communities


class Fit(NamedTuple):
    """Membership probabilities, and the penalised log-likelihood by which fits are compared."""

    probabilities: np.ndarray
    score: float
    sweeps: int

    @property
    def labels(self) -> np.ndarray:
        """Each node's likeliest community."""
        return self.probabilities.argmax(axis=1)


def general_model_fits(wiring: Wiring, r: int) -> bool:
    """Whether there are edges enough to estimate a whole r × r matrix ω, and time to use it."""
    return r <= _MOST_GENERAL and r * r <= wiring.total_degree


def score_without_communities(graph: Graph) -> float:
    """The score of the model in which only the degrees matter."""
    return propagate(Wiring(graph, 1, seed=0), np.zeros(graph.n_nodes, np.int64), 1, False).score


def settle(wiring: Wiring, fit: Fit, planted: bool) -> Fit:
    """Run on from `fit` to a finer tolerance, unless that run wanders off and never settles."""
    r = fit.probabilities.shape[1]
    settled = propagate(wiring, fit.labels, r, planted, tolerance=2e-4, max_sweeps=_LONG_RUN)
    return settled if settled.sweeps < _LONG_RUN or settled.score > fit.score else fit


def propagate(
    wiring: Wiring,
    labels: np.ndarray,
    r: int,
    planted: bool,
    tolerance: float = 1e-3,
    max_sweeps: int = 16,
) -> Fit:
    """Alternate sweeps and M steps from `labels`, until the mean belief moves under `tolerance`.

    The score is the Bethe estimate of log P(A | γ, θ, ω), a sum over all labellings, less BIC.
    """
    clamps = wiring.clamps
    labels = clamps.honoured(labels, r) if clamps else labels
    links = wiring.links(labels, r)
    shares = (links.sum(axis=1) + 1) / (wiring.total_degree + r)
    beliefs = np.tile(_DOUBT * shares, (len(labels), 1))
    beliefs[np.arange(len(labels)), labels] += 1 - _DOUBT
    if clamps:
        heard = np.log(beliefs[clamps.nodes])
        heard[wiring.degrees[clamps.nodes] == 0] = 0  # no sweep visits an isolated node
        beliefs[clamps.nodes] = np.maximum(np.eye(r)[labels[clamps.nodes]], 1e-12)
    messages = beliefs.astype(np.float32).take(wiring.indices, axis=0)
    parameters = Parameters(wiring, r, planted)

    def learn(links: np.ndarray) -> kernels.Model:
        model = parameters.learn(beliefs, links)
        return clamps.bias(model, heard) if clamps else model

    model = learn(links)
    sweeps, change = 0, 1.0
    while sweeps < max_sweeps and (change >= tolerance or sweeps < _MIN_SWEEPS):
        pairs, change = kernels.sweep(wiring.layout, model, messages, beliefs)
        links = np.einsum("l,lab->ab", wiring.level_counts, pairs * model.coupling)
        model = learn(2 * links[:, :1] if planted else links + links.T)
        sweeps += 1
    bethe = kernels.bethe_sum(wiring.layout, model, messages, beliefs)
    return Fit(beliefs, bethe + parameters.refund - parameters.penalty(), sweeps)
