"""What a row says about its small terms, once its dominant ones are at their best.

In Y₀₁ + 10¹² Y₀₂ ≤ 0.1 beside Y ≥ 0, any tolerance on the row is far above Y₀₁, and a solver hardly
feels that entry. But the row implies Y₀₁ ≤ 0.1 and Y₀₂ ≤ 10⁻¹³, and both are well scaled. A point
that meets these and the row, each to its tolerance, meets the row exactly once Y₀₂ is moved by
about that tolerance.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from cmm_research.sdp.model.bounds import Bounds, entry_keys, support
from cmm_research.sdp.model.rows import Rows

# A term is dominant if the row confines its entry to less than the inverse share of its range.
_DOMINANT = 20.0
# A row's tolerance hides the terms below this share of the largest. Further down they are taken
# for rounding errors in its data.
_HIDDEN, _ROUNDING = 1e-5, 1e-15

Limits = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
Terms = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


class Implied(NamedTuple):
    """Limits on the dominant entries, and `rows` that lack them, each from one of the `parents`.

    The rows that `strict` marks hide terms that nothing implied protects. They must hold with
    their tolerance to spare.
    """

    bounds: Bounds
    rows: Rows
    parents: np.ndarray
    strict: np.ndarray


def implied_by(rows: Rows, limits: Limits, roots: np.ndarray) -> Implied:
    """For entries within `limits`, and of about the size roots_i roots_j."""
    n, bounds, parts, parents = rows.n, [], [], [np.zeros(0, np.int64)]
    strict = np.zeros(len(rows), bool)
    for k, i, j, c in _mixed_rows(rows):
        sizes, (low, high) = np.abs(c) * roots[i] * roots[j], limits(i, j)
        kept = np.ones(len(k), bool)
        for sign, limit in ((1.0, rows.high), (-1.0, -rows.low)):
            least = -support(-sign * c, low, high)
            usable = np.isfinite(limit) & (np.bincount(k, np.isinf(least), len(rows)) == 0)
            least = np.where(usable[k], least, 0.0)
            noise = _ROUNDING * np.bincount(k, np.abs(least), len(rows))
            room = np.where(usable, limit - np.bincount(k, least, len(rows)) + noise, np.inf)
            room = np.maximum(room, 0.0)
            dominant = (sizes > _DOMINANT * room[k]) & (sizes > _DOMINANT * _least(k, sizes)[k])
            if not dominant.any():
                continue
            kept &= ~dominant
            end, rising = ((least + room[k]) / (sign * c))[dominant], sign * c[dominant] > 0
            sides = np.array([np.where(rising, -np.inf, end), np.where(rising, end, np.inf)])
            bounds.append(Bounds.listed(n, entry_keys(i, j, n)[dominant], sides[0], sides[1]))
            own = np.unique(k[dominant])
            rest = np.isin(k, own) & ~dominant
            most = (room + np.bincount(k[rest], least[rest], len(rows)))[own]
            sides = np.sort([np.full(len(own), -sign * np.inf), sign * most], axis=0)
            terms = (np.searchsorted(own, k[rest]), i[rest], j[rest], c[rest])
            parts.append(Rows.listed(terms, np.zeros((n, 0)), sides[0], sides[1]))
            parents.append(own)
        strict[_hiding(rows, k[kept], sizes[kept])] = True
    return Implied(
        Bounds.intersection(n, bounds), Rows.stacked(n, parts), np.concatenate(parents), strict
    )


def _least(k: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    least = np.full(k.max(initial=0) + 1, np.inf)
    np.minimum.at(least, k, sizes)
    return least


def _hiding(rows: Rows, k: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The rows in which a gap parts the large terms from the others and from the limit."""
    order = np.lexsort((-sizes, k))
    k, sizes = k[order], sizes[order]
    largest = sizes[np.searchsorted(k, k)]
    below = 1 + np.flatnonzero((k[1:] == k[:-1]) & (sizes[1:] < _HIDDEN * sizes[:-1]))
    limit = np.minimum(np.abs(rows.low), np.abs(rows.high))[k[below]]
    hidden = (sizes[below] > _ROUNDING * largest[below]) & (limit < _HIDDEN * largest[below])
    at_the_top = sizes[below - 1] > _HIDDEN * largest[below]
    return k[below][hidden & at_the_top]


def _mixed_rows(rows: Rows) -> Iterator[Terms]:
    """The terms (k, i, j, c) of the rows whose coefficients may be of very unequal size."""
    n, (k, a, b, c) = rows.n, rows.terms()
    W = np.abs(rows.vectors)
    typical = [np.median(column[column > 0]) if column.any() else 0.0 for column in W.T]
    usual, top = (np.append(np.ones(n), x) for x in (typical, W.max(axis=0, initial=0.0)))
    least = _least(k, np.abs(c) * usual[a] * usual[b])
    limited = np.isfinite(rows.low) | np.isfinite(rows.high)
    mixed = np.unique(k[(np.abs(c) * top[a] * top[b] > _DOMINANT * least[k]) & limited[k]])
    summed = np.intersect1d(mixed, k[a >= n])
    if (plain := np.isin(k, np.setdiff1d(mixed, summed))).any():
        yield k[plain], a[plain], b[plain], c[plain]
    for row in summed:
        batches = rows.spelled_out((np.arange(len(rows)) == row).astype(float))
        flat = (map(np.ravel, np.broadcast_arrays(*batch)) for batch in batches)
        i, j, weights = map(np.concatenate, zip(*flat, strict=True))
        keys, at = np.unique(entry_keys(i, j, n), return_inverse=True)
        weights = np.bincount(at, weights)
        if (present := weights != 0).any():
            i, j = np.divmod(keys[present], n)
            yield np.full(len(i), row), i, j, weights[present]
