"""A model's feasible set, with what its constraints imply made plain for solvers and proofs."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from cmm_research.sdp.model.bounds import Bounds, divided, entry_keys, support
from cmm_research.sdp.model.face import Face, merged_pair, null_vectors
from cmm_research.sdp.model.implied import implied_by
from cmm_research.sdp.model.rows import Rows
from cmm_research.sdp.model.terms.interval import Constraint
from cmm_research.sdp.model.variables import Variables

# Limits that differ by less than this share are taken to be equal.
_ROUNDING = 1e-14


class Conflict(Exception):
    """No Y meets the constraints."""


class TraceBound(NamedTuple):
    """Σ weights_i Y_ii ≤ value for every feasible Y, by the rows' `multipliers` and the bounds."""

    weights: np.ndarray
    value: float
    multipliers: np.ndarray


@dataclass(frozen=True, eq=False)
class Region:
    """Y ⪰ 0 on `face`, with `low` ≤ diag(Y) ≤ `high`, `box` off the diagonal, and `rows`.

    `box` leaves out the limits that Y ⪰ 0 implies. `trace` is set where the rows limit the
    diagonal better than `high` does. The `redundant` rows say no more than the face does, or the
    limits of `variables`. The last rows are implied, each by one of the `parents`, and the `strict`
    ones must hold with their tolerance to spare: see `implied`.
    """

    low: np.ndarray
    high: np.ndarray
    box: Bounds
    rows: Rows
    face: Face
    trace: TraceBound | None = None
    redundant: tuple[int, ...] = ()
    variables: Variables = field(default_factory=Variables)
    parents: tuple[int, ...] = ()
    strict: tuple[int, ...] = ()

    @property
    def n(self) -> int:
        """The size of Y."""
        return len(self.low)

    @property
    def bounded(self) -> bool:
        """Whether we can prove a limit on the diagonal, and so on all of Y."""
        return self.trace is not None or bool(np.isfinite(self.high).all())

    @cached_property
    def fixed_diagonal(self) -> bool:
        """Whether each diagonal entry has one possible value."""
        return bool((self.low == self.high).all())

    @cached_property
    def has_one_floor(self) -> bool:
        """Whether all that is asked is a unit diagonal and a floor of at most 0, or none."""
        box, rows = self.box, self.rows
        only_floor = box.floor <= 0 and box.cap == np.inf and not len(box.keys)
        unit_diagonal = self.fixed_diagonal and bool((self.low == 1).all())
        limited = np.isfinite(rows.low) | np.isfinite(rows.high)
        limited[list(self.redundant)] = False
        return only_floor and unit_diagonal and not limited.any() and self.face.is_whole_cone

    @cached_property
    def sizes(self) -> np.ndarray:
        """A positive guess at diag(Y), which sets scales and proves nothing."""
        sizes = self.high
        if self.trace is not None:
            sizes = np.minimum(sizes, self.trace.value / (self.n * self.trace.weights))
        elif not self.bounded:
            rows, box = self.rows, self.box
            limits = np.where(np.isfinite(rows.low), rows.low, rows.high)
            asked = np.abs(limits) / np.maximum(rows.magnitudes(np.ones(self.n)), 1e-300)
            hints = np.abs([*self.low, *sizes, *asked, box.floor, *box.low])
            hints = hints[(hints > 0) & np.isfinite(hints)]
            sizes = np.minimum(sizes, np.median(hints) if len(hints) else 1.0)
        sizes = np.maximum(sizes, self.low)
        return np.where(sizes > 0, sizes, max(sizes.mean(), 0) or 1.0)

    def limits(self, i: np.ndarray, j: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The limits of the entries Y[i, j], with those that Y ⪰ 0 implies."""
        low, high = self.box.at(i, j)
        reach = _geometric_mean(self.high[i], self.high[j])
        together = self.face.groups[i] == self.face.groups[j]  # then Y_ij is Y_ii
        return np.where(together, self.low[i], np.maximum(low, -reach)), np.minimum(high, reach)

    def band(self, rows: slice) -> tuple[np.ndarray, np.ndarray]:
        """`limits` for Y[rows, :rows.stop] below the diagonal."""
        low, high = self.box.band(rows)
        reach = _geometric_mean(self.high[rows, None], self.high[: rows.stop])
        if self.face.merges:
            groups = self.face.groups
            np.copyto(low, self.low[rows, None], where=groups[rows, None] == groups[: rows.stop])
        return np.maximum(low, -reach, out=low), np.minimum(high, reach, out=high)


def presolve(
    n: int, constraints: Sequence[Constraint], variables: Variables, null: Sequence[np.ndarray] = ()
) -> Region:
    """The Region of `constraints`, Y ⪰ 0 and Y u = 0 for each u in `null`.

    Raises Conflict where it finds that there is none.
    """
    rows = Rows.stacked(n, [each.rows for each in constraints])
    _require_order(rows.low, rows.high)
    variables, on_one_variable = _narrowed(variables, rows)
    # What follows knows of Y alone, and so takes each row at the best that z can do for it.
    relaxed, *parts = (
        each.within(variables.low, variables.high)
        for each in (rows, *(c.rows for c in constraints))
    )
    empty = np.diff(rows.matrix.indptr) == 0
    _require_order(np.maximum(relaxed.low[empty], 0), np.minimum(relaxed.high[empty], 0))
    by_row = null_vectors(relaxed)
    squares = [*null, *(vector for vectors in by_row.values() for vector in vectors)]
    bounds = Bounds.intersection(n, [*(c.bounds for c in constraints), single_entries(relaxed)[0]])
    region = _region(bounds, relaxed, squares)
    with_z = np.diff(rows.on_variables(variables.size).indptr) > 0
    if len(rows):
        implied = implied_by(relaxed, region.limits, np.sqrt(region.sizes))
        forced = [fixed for each in parts for fixed in _forced(region, each)]
        if forced or len(implied.parents):
            bounds = Bounds.intersection(n, [bounds, implied.bounds, *forced])
            region = _region(bounds, relaxed, squares)
        region = replace(
            region,
            parents=tuple(implied.parents.tolist()),
            strict=tuple(np.flatnonzero(implied.strict).tolist()),
        )
        rows, parts = Rows.stacked(n, [rows, implied.rows]), [*parts, implied.rows]
    return replace(
        region,
        rows=rows,
        trace=_trace_bound(region, parts),
        redundant=(*(k for k in by_row if not with_z[k]), *on_one_variable),
        variables=variables,
    )


def single_entries(rows: Rows) -> tuple[Bounds, np.ndarray]:
    """The limits of the rows that are one multiple of one entry, and the numbers of those rows."""
    k, a, b, c = rows.terms()
    single = (np.bincount(k, minlength=len(rows))[k] == 1) & (a >= 0) & (a < rows.n)
    k, keys = k[single], entry_keys(a[single], b[single], rows.n)
    return Bounds.listed(rows.n, keys, *divided(rows.low[k], rows.high[k], c[single])), k


def _narrowed(variables: Variables, rows: Rows) -> tuple[Variables, list[int]]:
    """With the limits of the rows that are one multiple of one variable, and those rows."""
    k, a, _, c = rows.terms()
    single = (np.bincount(k, minlength=len(rows))[k] == 1) & (a < 0)
    single &= (np.isfinite(rows.low) | np.isfinite(rows.high))[k]
    k, low, high = k[single], variables.low.copy(), variables.high.copy()
    least, most = divided(rows.low[k], rows.high[k], c[single])
    np.maximum.at(low, -1 - a[single], least)
    np.minimum.at(high, -1 - a[single], most)
    _require_order(low, high)
    return variables._replace(low=low, high=np.maximum(high, low)), k.tolist()


def _geometric_mean(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """With 0 × ∞ = 0: a row of Y is 0 if its diagonal entry is."""
    with np.errstate(invalid="ignore"):
        return np.fmax(np.sqrt(a * b), 0.0)


def _require_order(low: np.ndarray | float, high: np.ndarray | float) -> None:
    low, high = np.broadcast_arrays(low, high)
    if (low == np.inf).any() or (high == -np.inf).any():
        raise Conflict
    if (low - high > _ROUNDING * np.abs(low)).any():
        raise Conflict


def _region(bounds: Bounds, rows: Rows, squares: list[np.ndarray]) -> Region:
    n, nodes = bounds.n, np.arange(bounds.n)
    low, high = bounds.at(nodes, nodes)
    low, box = np.maximum(low, 0), bounds.only(~bounds.on_diagonal)
    _require_order(low, high)
    high = np.maximum(high, low)
    if (zero := np.flatnonzero(high == 0)).size:
        keys = entry_keys(zero[:, None], nodes, n)[zero[:, None] != nodes]
        box = Bounds.intersection(n, [box, Bounds.listed(n, keys, 0.0, 0.0)])
    least_reach = float(_geometric_mean(*np.partition(high, 1)[:2]))
    _require_order(max(box.floor, -least_reach), min(box.cap, least_reach))
    face = _face(box, high, squares)
    if face.merges:
        low, high, box = _shared_within_groups(face, low, high, box)
    i, j = box.pairs
    reach = _geometric_mean(high[i], high[j])
    _require_order(np.maximum(box.low, -reach), np.minimum(box.high, reach))
    return Region(low, high, _without_implied(box, high), rows, face)


def _face(box: Bounds, high: np.ndarray, squares: list[np.ndarray]) -> Face:
    """|Y_ij| ≥ √(high_i high_j) makes the rows i and j of the factor parallel."""
    n, (i, j), null = box.n, box.pairs, []
    reach = _geometric_mean(high[i], high[j]) * (1 - _ROUNDING)
    parallel = (reach > 0) & ((box.low >= reach) | (box.high <= -reach))
    equal = parallel & (box.low > 0) & (high[i] == high[j])
    at_floor = np.flatnonzero((high > 0) & (high <= box.floor))
    pairs = [*zip(i[equal], j[equal], strict=True), *pairwise(at_floor)]
    for at in np.flatnonzero(parallel & ~equal):
        null.append(vector := np.zeros(n))
        vector[[i[at], j[at]]] = high[i[at]] ** -0.5, np.copysign(high[j[at]] ** -0.5, -box.low[at])
    null += [(np.arange(n) == node).astype(float) for node in np.flatnonzero(high == 0)]
    for vector in squares:
        if (pair := merged_pair(vector)) is None:
            null.append(vector)
        else:
            pairs.append(pair)
    groups = np.arange(n)
    if pairs:
        from scipy.sparse.csgraph import connected_components

        links = sp.csr_array((np.ones(len(pairs)), tuple(np.array(pairs).T)), shape=(n, n))
        groups = connected_components(links, directed=False)[1]
    return Face(groups, np.reshape(null, (len(null), n)).T)


def _shared_within_groups(
    face: Face, low: np.ndarray, high: np.ndarray, box: Bounds
) -> tuple[np.ndarray, np.ndarray, Bounds]:
    """Give each node the limits of all in its group. Within a group only the diagonal has any."""
    n, groups, members = box.n, face.groups, face.members()
    count, (i, j) = members.shape[1], box.pairs
    merged = np.flatnonzero(np.bincount(groups) > 1)
    shared = Bounds.listed(
        count,
        np.concatenate(
            [entry_keys(groups[i], groups[j], count), (count + 1) * np.append(groups, merged)]
        ),
        np.concatenate([box.low, low, np.full(len(merged), box.floor)]),
        np.concatenate([box.high, high, np.full(len(merged), box.cap)]),
    )
    _require_order(shared.low, shared.high)
    low, high = shared.at(groups, groups)
    numbers = sp.csr_array((np.arange(1.0, len(shared.keys) + 1), shared.pairs), (count, count))
    spread = (members @ numbers @ members.T).tocoo()
    within = groups[spread.row] == groups[spread.col]
    kept = ~within | (spread.row > spread.col)
    at, within = spread.data[kept].astype(np.int64) - 1, within[kept]
    listed = Bounds.listed(
        n,
        entry_keys(spread.row[kept], spread.col[kept], n),
        np.where(within, -np.inf, shared.low[at]),
        np.where(within, np.inf, shared.high[at]),
    )
    return low, np.maximum(high, low), replace(listed, floor=box.floor, cap=box.cap)


def _without_implied(box: Bounds, high: np.ndarray) -> Bounds:
    i, j = box.pairs
    reach, most = _geometric_mean(high[i], high[j]), high.max()
    fixed = box.low >= box.high
    floor, cap = box.floor if box.floor > -most else -np.inf, box.cap if box.cap < most else np.inf
    lows = np.where((box.low > -reach) | fixed, box.low, -np.inf)
    highs = np.where(fixed, box.low, np.where(box.high < reach, box.high, np.inf))
    return Bounds(box.n, floor, cap, box.keys, lows, highs).only((lows != floor) | (highs != cap))


def _sums(rows: Rows) -> Iterator[tuple[np.ndarray, float]]:
    """y = 1 or y = -1 for all of a constraint's rows, with the most that Σ y_k <M_k, Y> can be."""
    for sign in (1.0, -1.0) if len(rows) else ():
        y = np.full(len(rows), sign)
        if np.isfinite(limit := support(y, rows.low, rows.high).sum()):
            yield y, float(limit)


def _forced(region: Region, rows: Rows) -> Iterable[Bounds]:
    """Entries that the rows hold at their limits, as sum(Y[S, T]) ≤ 0 does beside Y ≥ 0."""
    for y, limit in _sums(rows):
        room, size = limit, abs(limit)
        for i, j, coefficients in rows.spelled_out(y):
            parts = support(-coefficients, *region.limits(i, j))
            room, size = room + parts.sum(), size + np.abs(parts).sum()
        if room < -_ROUNDING * size:
            raise Conflict
        if room <= _ROUNDING * size < np.inf:
            for i, j, coefficients in rows.spelled_out(y):
                value = np.where(coefficients > 0, *region.limits(i, j))[coefficients != 0]
                keys = entry_keys(i, j, region.n)[coefficients != 0]
                yield Bounds.listed(region.n, keys, value, value)


def _trace_bound(region: Region, constraints: Sequence[Rows]) -> TraceBound | None:
    """From sums such as trace(Y) = r, or Y 1 = 1 beside Y ≥ 0, the tightest first."""
    if region.fixed_diagonal:
        return None
    n, candidates = region.n, []
    starts = np.cumsum([0, *map(len, constraints)])
    for rows, start in zip(constraints, starts, strict=False):
        for y, limit in _sums(rows):
            weights = np.zeros(n)
            for i, j, coefficients in rows.spelled_out(y):
                own = i == j
                weights += np.bincount(np.broadcast_to(i, own.shape)[own], coefficients[own], n)
                limit += support(-coefficients, *region.limits(i, j)).sum(where=~own)
            if weights.min() >= 0 and weights.any() and limit < np.inf:
                candidates.append((limit / weights.sum(), weights, limit, start, y))
    weights, value, multipliers = np.zeros(n), 0.0, np.zeros(starts[-1])
    for size, more, limit, start, y in sorted(candidates, key=lambda each: each[0]):
        fresh = (more > 0) & (weights == 0)
        if fresh.any() and 2 * size < region.high[fresh].mean():
            scale = 1 / more[more > 0].mean()
            weights, value = weights + scale * more, value + scale * limit
            multipliers[start : start + len(y)] += scale * y
    rest = weights == 0
    if rest.all() or not np.isfinite(region.high[rest]).all():
        return None
    return TraceBound(weights + rest, value + float(region.high[rest].sum()), multipliers)
