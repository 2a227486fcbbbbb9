import warnings
from dataclasses import fields

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from threadpoolctl import threadpool_limits

from cmm_research import ConvergenceWarning, FastADMM, Graph, InputError, ModularitySDP, solve
from cmm_research.sdp.fast.devices import Devices
from cmm_research.sdp.model.bounds import Bounds, entry_keys
from cmm_research.sdp.solvers.fast import prover, splitting
from cmm_research.sdp.solvers.fast.engine import Engine, Pace
from cmm_research.sdp.solvers.fast.polish import polish_dual, sharpened
from cmm_research.sdp.solvers.fast.switches import Switches
from cmm_research.sdp.solvers.fast.tiles import Move, PlainState, Rest, TiledState
from experiments.graph_kinds import KINDS, graph_of_kind, pareto_graph
from tests.oracles import assert_certified, from_networkx, needs_data, pareto

pytestmark = pytest.mark.filterwarnings("error")


def converges(problem, solver=None, **options):
    solution = solve(problem, solver, **options)
    assert solution.status == "converged"
    assert_certified(solution)
    return solution


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_the_defaults_converge_on_every_kind(kind, seed):
    converges(ModularitySDP(graph_of_kind(kind, seed, largest=260)))


@pytest.mark.parametrize(
    "graph",
    [
        nx.star_graph(100),
        nx.complete_graph(100),
        nx.caveman_graph(50, 2),
        nx.caveman_graph(20, 5),
        nx.cycle_graph(100),
        nx.complete_bipartite_graph(40, 60),
        nx.disjoint_union(nx.path_graph(3), nx.empty_graph(100)),
    ],
    ids=["star", "clique", "matching", "cliques", "cycle", "bipartite", "mostly isolated"],
)
def test_symmetric_and_degenerate_graphs(graph):
    converges(ModularitySDP(from_networkx(graph)))


@pytest.mark.parametrize("resolution", [0, 0.25, 4, 30, 1e8])
@pytest.mark.parametrize("n", [20, 120])
def test_any_lambda(n, resolution):
    graph = pareto(n)
    converges(ModularitySDP(graph, resolution / graph.total_degree))


def test_it_reaches_one_in_a_million():
    assert converges(ModularitySDP(pareto(200, 2)), FastADMM(tol=1e-6)).gap <= 1e-6


@pytest.mark.parametrize("unit", [1e-30, 1e-6, 1e6, 1e30])
def test_the_unit_of_the_weights_does_not_matter(unit):
    graph = pareto(120)
    plain, scaled = solve(ModularitySDP(graph)), converges(ModularitySDP(graph.adjacency * unit))
    assert scaled.lower_bound / unit <= plain.upper_bound
    assert scaled.upper_bound / unit >= plain.lower_bound


@pytest.mark.parametrize("device", [device.name for device in fields(Switches)])
def test_it_is_right_without_each_device(device):
    converges(ModularitySDP(pareto(220)), FastADMM(without=[device]))


def test_the_released_way_to_switch_a_part_off_does_the_same():
    problem = ModularitySDP(pareto(120))
    released = solve(problem, FastADMM(_devices=Devices(warm_start=False))).factor
    assert np.array_equal(released, solve(problem, FastADMM(without="warm_start")).factor)
    assert not np.array_equal(released, solve(problem).factor)


@pytest.mark.parametrize("without", ["trackng", ["tracking", 3], None, [["sprints"]]])
def test_an_unknown_part_is_refused_with_the_names(without):
    with pytest.raises(InputError, match="warm_start, tracking"):
        FastADMM(without=without)


def test_cycles_reach_a_gap_that_a_balanced_penalty_does_not():
    problem = ModularitySDP(from_networkx(nx.grid_2d_graph(14, 14)))
    cycled = converges(problem, FastADMM(tol=1e-6, max_iter=1400))
    with pytest.warns(ConvergenceWarning):
        plain = solve(problem, FastADMM(1e-6, cycled.iterations, without="penalty_cycles"))
    assert max(plain.lower_bound, cycled.lower_bound) <= min(plain.upper_bound, cycled.upper_bound)


@needs_data
def test_extrapolation_shortens_the_cycles(monkeypatch):
    problem, solver = ModularitySDP("caltech"), FastADMM(tol=1e-6)
    extrapolated = converges(problem, solver)
    monkeypatch.setattr(splitting, "_EXTRAPOLATION", 0.0)
    assert extrapolated.iterations < 0.9 * solve(problem, solver).iterations


def test_cycles_keep_the_digits_of_a_floor():
    model = ModularitySDP(pareto_graph(160, 3, 20, 2.0, 0)[0]).cvxpy_model()
    model.constraints["nonnegative"] = model.Y >= -1 / 3
    assert solve(model, FastADMM(tol=1e-6, max_iter=1300)).status == "converged"


@pytest.mark.parametrize(("tol", "limits"), [(1e-3, range(45, 60, 2)), (1e-7, (65, 300, 620))])
def test_a_limit_within_a_sprint_or_a_cycle_is_kept(tol, limits):
    problem, best = ModularitySDP(from_networkx(nx.grid_2d_graph(12, 12))), np.inf
    for limit in limits:
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            solution = solve(problem, FastADMM(tol=tol, max_iter=limit))
        assert_certified(solution)
        assert solution.iterations == limit or (solution.iterations < limit and solution.gap <= tol)
        best = min(best, solution.gap)
        assert solution.gap < 10 * best  # a high penalty's poor dual is never all there is


def engine_under_way(n):
    engine = Engine(ModularitySDP(pareto(n)), np.float64, Switches(), seed=0)
    engine.start_from(np.eye(3)[np.arange(n) % 3])
    for _ in range(30):
        engine.step(Pace(1.5, 0.8), 0.05)
    return engine


@pytest.mark.parametrize("n", [24, 40, 70, 200])  # the small ones run out of new directions
def test_a_sharpened_ritz_value_finds_the_eigenvalue_that_a_poor_basis_misses(n):
    engine = engine_under_way(n)
    state, basis = engine.splitting, engine.projection.basis[:, : n // 12].copy()
    slack = state.slack_times(np.eye(len(basis)))[np.ix_(state.live, state.live)]
    mu = np.linalg.eigvalsh(slack)[-1]
    rough = polish_dual(state, basis, engine.F, ())
    assert -1e-12 < mu - sharpened(state, basis, rough)[0].mu < 0.5 * (mu - rough.mu)


def test_tracking_takes_up_a_vector_and_keeps_the_ones_that_make_the_iterate():
    engine = engine_under_way(200)
    twin, live = engine.fork(), engine.splitting.live
    vectors = np.random.default_rng(0).standard_normal((len(live), 16)) * live[:, None]
    engine.adopt(vectors)
    assert np.linalg.lstsq(engine.projection.basis, vectors[:, 0])[1] < 1e-20
    for each in engine, twin:
        each.project(0.8)
    X, expected = (each.F @ each.F.T for each in (engine, twin))
    assert np.linalg.norm(X - expected) < 1e-3 * np.linalg.norm(expected)


def test_a_failed_proof_hands_tracking_what_it_missed(monkeypatch):
    prove, adopt, events = prover.Prover._prove, Engine.adopt, []

    def fail_at_first(self, shift):
        events.append(("proof", self._engine.count))
        return prove(self, shift - (len(events) == 1))

    def note_adoption(self, vectors):
        events.append(("adopt", self.count))
        adopt(self, vectors)

    monkeypatch.setattr(prover.Prover, "_prove", fail_at_first)
    monkeypatch.setattr(Engine, "adopt", note_adoption)
    converges(ModularitySDP(pareto(200)), FastADMM())
    failed_at, proved_at = events[0][1], events[-1][1]
    assert events[:2] == [("proof", failed_at), ("adopt", failed_at)] and failed_at < proved_at


def test_it_converges_with_the_sharpening_of_large_graphs(monkeypatch):
    monkeypatch.setattr(prover, "_SHARPEN_FROM_NODES", 0)
    for graph in pareto(150), from_networkx(nx.caveman_graph(20, 5)):
        problem = ModularitySDP(graph)
        converges(problem, FastADMM(max_iter=200))
    model = ModularitySDP(pareto(150)).cvxpy_model().link(known={0: 0, 1: 0, 149: 1})
    assert solve(model, FastADMM(max_iter=400)).status == "converged"


def test_a_fork_leaves_the_engine_as_it_was():
    def factor_after(detour):
        engine = Engine(ModularitySDP(pareto(150)), np.float32, Switches(), seed=0)
        engine.start_from(np.eye(3)[np.arange(150) % 3])
        engine.step(Pace(1.5, 0.8), 0.05)
        twin = engine.fork()
        for _ in range(detour):
            twin.advance(1.5, 2.0, twin.projection.response)
        for _ in range(2):
            engine.step(Pace(1.5, 0.8), 0.05)
        return engine.F

    assert np.array_equal(factor_after(0), factor_after(2))


def test_the_result_does_not_depend_on_the_threads():
    problem, factors = ModularitySDP(pareto(500)), []
    for threads in 1, 2:
        with threadpool_limits(threads):
            factors.append(solve(problem).factor)
    assert np.array_equal(*factors)


@pytest.mark.parametrize("seed", range(4))
def test_it_converges_when_a_few_edges_hold_nearly_all_the_weight(seed):
    edges = sp.triu(pareto(200).adjacency)
    edges.data = np.random.default_rng(seed).lognormal(sigma=8, size=edges.nnz)
    converges(ModularitySDP(edges + edges.T), FastADMM(max_iter=1000))


def test_y_and_the_dual_are_formed_only_on_request():
    solution = solve(ModularitySDP(pareto(100)))
    assert not {"Y", "dual"} & set(vars(solution))
    assert "array" not in repr(solution)


@pytest.mark.parametrize("edited", [False, True])
@pytest.mark.parametrize("n", [70, 333])
def test_tiles_do_what_plain_numpy_does(n, edited):
    rng = np.random.default_rng(n)
    edges = Graph(sp.random_array((n, n), density=0.1, rng=rng)).adjacency
    box, weights = Bounds(n, floor=0.0), rng.random(n)
    if edited:
        i, j = sp.tril(edges).nonzero()
        listed = Bounds.listed(n, entry_keys(i, j, n), -0.1, rng.random(len(i)))
        box = Bounds.intersection(n, [Bounds(n, -0.3, 2.0), listed])
    tiled, plain = TiledState(edges, box, weights), PlainState(edges, box, weights)
    for state in (tiled, plain) if edited else ():
        state.add_dense_cost(np.cos(np.add.outer(np.arange(n), np.arange(n))), weights)

    def padded(M):
        return np.vstack([M, np.zeros((tiled.padded - n, M.shape[1]))])

    extrapolated = Move(1.8, 0.9, 1, 2, signs=np.array([1, 1, 1, -1, -1]))
    for numbers in (1.8, 0.7, 1, 3), (1.0, 1, 1, 0.5), extrapolated, (0, 1, 0, 2), (0, 0.2, 1, 1):
        move = Move(*numbers)
        F, Q = rng.standard_normal((n, 5)), rng.standard_normal((n, 9))
        rest = Rest(rng.standard_normal(n), *rng.standard_normal((2, n, 2)))
        longer = Rest(padded(rest.diagonal[:, None])[:, 0], padded(rest.left), padded(rest.right))
        product = tiled.step(padded(F), padded(Q), move, longer)
        np.testing.assert_allclose(product[:n], plain.step(F, Q, move, rest), atol=1e-9)
    np.testing.assert_allclose(tiled.least_entries(padded(F))[:n], plain.least_entries(F))
    np.testing.assert_allclose(tiled.strain(padded(F)), plain.strain(F), atol=1e-9)
    for whole in lambda state: state.multiplier(weights), lambda state: state.reflected()[:n, :n]:
        np.testing.assert_allclose(np.tril(whole(tiled)), np.tril(whole(plain)), atol=1e-12)
