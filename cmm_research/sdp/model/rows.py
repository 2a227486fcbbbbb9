"""Linear constraints low_k ≤ <M_k, Y> ≤ high_k, kept so that a sum over Y needs no n × n array.

With U = [I, W], each row is a sparse combination of the entries of G = Uᵀ Y U. So Y[i, j] is an
entry of G, and so are (Y d)_i and dᵀ Y d once d is a column of W. A row may also add multiples of
the model's further variables z.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from cmm_research.sdp.model.bounds import support
from cmm_research.symmetric import Symmetric, bands

_PAIRS_AT_ONCE = 2**11


class Vectors:
    """The columns of W as they are collected, each kept once."""

    def __init__(self, n: int) -> None:
        self.n = n
        self._numbers: dict[bytes, int] = {}

    def number(self, vector: np.ndarray) -> int:
        """The place of `vector` among the columns of U."""
        key = (np.asarray(vector, np.float64) + 0.0).tobytes()  # the sum turns -0 into 0
        return self._numbers.setdefault(key, self.n + len(self._numbers))

    def columns(self, numbers: np.ndarray | None = None) -> np.ndarray:
        """W, or those of its columns that `number` returned."""
        keys = list(self._numbers)
        keys = keys if numbers is None else [keys[number - self.n] for number in numbers]
        return np.frombuffer(b"".join(keys)).reshape(len(keys), self.n).T


@dataclass(frozen=True, eq=False)
class Rows:
    """Row k is the sum over t of matrix[k, t] G[first[t], second[t]]. `vectors` is W.

    The pairs (first, second) are distinct, with first ≥ second. `shares`, if there are any, add
    shares[k, j] z_j, with as many columns as they need.
    """

    matrix: sp.csr_array
    first: np.ndarray
    second: np.ndarray
    vectors: np.ndarray
    low: np.ndarray
    high: np.ndarray
    shares: sp.csr_array | None = None

    @classmethod
    def listed(
        cls,
        terms: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
        vectors: np.ndarray,
        low: np.ndarray,
        high: np.ndarray,
    ) -> "Rows":
        """From the terms (k, a, b, c), each of which adds c G[a, b] to row k.

        A term with a = b = -1 - j adds c z_j instead.
        """
        (k, a, b, coefficients), shares = terms, None
        if (on_z := a < 0).any():
            shape = (len(low), -int(a.min()))
            shares = sp.csr_array((coefficients[on_z], (k[on_z], -1 - a[on_z])), shape, dtype=float)
            shares.eliminate_zeros()
            k, a, b, coefficients = (each[~on_z] for each in terms)
        n, size = len(vectors), sum(vectors.shape)
        keys = np.maximum(a, b).astype(np.int64) * size + np.minimum(a, b)
        keys, t = np.unique(keys, return_inverse=True)
        matrix = sp.csr_array((coefficients, (k, t)), (len(low), len(keys)), dtype=np.float64)
        matrix.eliminate_zeros()
        used = np.flatnonzero(np.bincount(matrix.indices, minlength=len(keys)))
        matrix = matrix if len(used) == len(keys) else matrix[:, used]
        ends = np.array(np.divmod(keys[used], size))
        columns, numbers = np.unique(ends[ends >= n], return_inverse=True)
        ends[ends >= n] = n + numbers
        return cls(matrix, ends[0], ends[1], vectors[:, columns - n], low, high, shares)

    @classmethod
    def none(cls, n: int) -> "Rows":
        """No rows."""
        pairs, limits = np.zeros(0, np.int64), np.zeros(0)
        return cls(sp.csr_array((0, 0)), pairs, pairs, np.zeros((n, 0)), limits, limits)

    @classmethod
    def entries(
        cls, n: int, i: np.ndarray, j: np.ndarray, low: np.ndarray, high: np.ndarray
    ) -> "Rows":
        """A row for each of the entries Y[i, j]."""
        return cls.listed((np.arange(len(i)), i, j, np.ones(len(i))), np.zeros((n, 0)), low, high)

    @classmethod
    def stacked(cls, n: int, parts: Sequence["Rows"]) -> "Rows":
        """The rows of all `parts`, in order."""
        parts = [part for part in parts if len(part)]
        if len(parts) <= 1:
            return parts[0] if parts else cls.none(n)
        vectors, pieces, count = Vectors(n), [], 0
        for part in parts:
            numbers = np.array([*map(vectors.number, part.vectors.T), 0])
            k, a, b, coefficients = part.terms()
            a, b = (np.where(x < n, x, numbers[np.maximum(x - n, -1)]) for x in (a, b))
            pieces.append((k + count, a, b, coefficients, part.low, part.high))
            count += len(part)
        k, a, b, coefficients, low, high = map(np.concatenate, zip(*pieces, strict=True))
        return cls.listed((k, a, b, coefficients), vectors.columns(), low, high)

    def __len__(self) -> int:
        return len(self.low)

    @property
    def n(self) -> int:
        """The size of Y."""
        return len(self.vectors)

    def terms(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """What `listed` takes."""
        k = np.repeat(np.arange(len(self)), np.diff(self.matrix.indptr))
        at = self.matrix.indices
        terms = k, self.first[at], self.second[at], self.matrix.data
        if self.shares is None:
            return terms
        shares = self.shares.tocoo()
        j = -1 - shares.col.astype(np.int64)
        k, a, b, c = map(np.append, terms, (shares.row, j, j, shares.data))
        return k, a, b, c

    def on_variables(self, count: int) -> sp.csr_array:
        """The coefficients of z, which has `count` elements."""
        if (shares := self.shares) is None:
            return sp.csr_array((len(self), count))
        return sp.csr_array((shares.data, shares.indices, shares.indptr), (len(self), count))

    def within(self, low: np.ndarray, high: np.ndarray) -> "Rows":
        """What the rows ask of Y alone, if z may lie anywhere from `low` to `high`."""
        if self.shares is None:
            return self
        shares = self.shares.tocoo()
        ends = low[shares.col], high[shares.col]
        most, least = (
            sign * np.bincount(shares.row, support(sign * shares.data, *ends), len(self))
            for sign in (1, -1)
        )
        return replace(self, low=self.low - most, high=self.high - least, shares=None)

    def only(self, kept: np.ndarray) -> "Rows":
        """The rows that the mask or the list `kept` names."""
        shares = None if self.shares is None else self.shares[kept]
        chosen = replace(self, matrix=self.matrix[kept], shares=shares)
        chosen = replace(chosen, low=self.low[kept], high=self.high[kept])
        return Rows.listed(chosen.terms(), self.vectors, chosen.low, chosen.high)

    def times(self, factors: np.ndarray) -> "Rows":
        """Each row and its limits, multiplied by a positive factor."""
        matrix = self.matrix.copy()
        matrix.data *= np.repeat(factors, np.diff(matrix.indptr))
        shares = None if self.shares is None else sp.diags_array(factors) @ self.shares
        low, high = self.low * factors, self.high * factors
        return replace(self, matrix=matrix, low=low, high=high, shares=shares)

    def on_scaled(self, weights: np.ndarray) -> "Rows":
        """The same constraints, stated on X = diag(weights) Y diag(weights)."""
        inverse = np.concatenate([1 / weights, np.ones(self.vectors.shape[1])])
        matrix = self.matrix.copy()
        matrix.data *= (inverse[self.first] * inverse[self.second])[matrix.indices]
        return replace(self, matrix=matrix, vectors=self.vectors / weights[:, None])

    def values(self, V: np.ndarray, z: np.ndarray | None = None) -> np.ndarray:
        """<M_k, V Vᵀ> for each row, with its share of z if that is given."""
        lifted = self._lifted(V)
        values = self.matrix @ self._products(lifted, lifted)
        if z is not None and self.shares is not None:
            values += self.shares @ z[: self.shares.shape[1]]
        return values

    def derivative(self, V: np.ndarray, change: np.ndarray) -> np.ndarray:
        """<M_k, V Dᵀ + D Vᵀ> for each row, where D is `change`."""
        a, b = self._lifted(V), self._lifted(change)
        return self.matrix @ (self._products(a, b) + self._products(b, a))

    def magnitudes(self, roots: np.ndarray, z: np.ndarray | None = None) -> np.ndarray:
        """The most that a row's terms can add up to, if |Y_ij| ≤ roots_i roots_j."""
        lifted = np.concatenate([roots, np.abs(self.vectors).T @ roots])
        sizes = abs(self.matrix) @ (lifted[self.first] * lifted[self.second])
        if z is not None and self.shares is not None:
            sizes += abs(self.shares) @ np.abs(z[: self.shares.shape[1]])
        return sizes

    def combination(self, y: np.ndarray) -> Symmetric:
        """Σ y_k M_k."""
        weights, W = self._transposed @ y, self.vectors
        places, shares = self._pattern
        sparse = copy(shares)  # SciPy's constructor would cost more than the product that follows
        sparse.data = weights[places] * shares.data
        partners = self._partners(weights)
        return Symmetric(sparse, np.hstack([partners, W]) / 2, np.hstack([W, partners]))

    def spelled_out(self, y: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Σ y_k <M_k, Y> as terms c Y[i, j], in batches of (i, j, c) that broadcast.

        An entry may be repeated.
        """
        weights, plain = self._transposed @ y, self.first < self.n
        yield self.first[plain], self.second[plain], weights[plain]
        partners, j = self._partners(weights), np.flatnonzero(self.vectors.any(axis=1))
        for rows in bands(self.n) if self.vectors.size else ():
            i = rows.start + np.flatnonzero(partners[rows].any(axis=1))
            yield i[:, None], j, partners[i] @ self.vectors[j].T

    def _partners(self, weights: np.ndarray) -> np.ndarray:
        """B with <B Wᵀ, Y> = the sum of weights[t] G[first[t], second[t]] over the pairs in W."""
        n, in_vectors = self.n, self.first >= self.n
        lifted = np.zeros((sum(self.vectors.shape), self.vectors.shape[1]))
        lifted[self.second[in_vectors], self.first[in_vectors] - n] = weights[in_vectors]
        return lifted[:n] + self.vectors @ lifted[n:] if lifted[n:].any() else lifted[:n]

    def _lifted(self, V: np.ndarray) -> np.ndarray:
        return np.vstack([V, self.vectors.T @ V], dtype=V.dtype) if self.vectors.size else V

    def _products(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        products = np.empty(len(self.first))
        for start in range(0, len(products), _PAIRS_AT_ONCE):
            at = slice(start, start + _PAIRS_AT_ONCE)
            products[at] = np.einsum(
                "ij,ij->i", a.take(self.first[at], 0), b.take(self.second[at], 0)
            )
        return products

    @cached_property
    def _transposed(self) -> sp.csr_array:
        return self.matrix.T.tocsr()

    @cached_property
    def _pattern(self) -> tuple[np.ndarray, sp.csr_array]:
        """The pairs in I as a symmetric matrix of their shares, and the pair of each entry."""
        plain = np.flatnonzero(self.first < self.n)
        mirrored = plain[self.first[plain] != self.second[plain]]
        i = np.concatenate([self.first[plain], self.second[mirrored]])
        j = np.concatenate([self.second[plain], self.first[mirrored]])
        order = np.lexsort((j, i))
        indptr = np.searchsorted(i[order], np.arange(self.n + 1)).astype(np.int32)
        places = np.concatenate([plain, mirrored])[order]
        parts = (np.where(i == j, 1.0, 0.5)[order], j[order].astype(np.int32), indptr)
        return places, sp.csr_array(parts, (self.n, self.n))
