"""A Form as plain arrays, for a saved solution to carry.

The linear constraints share a few arrays, as there may be thousands. Each other term has its own,
and an entry under `terms` in the summary.
"""

import json
from collections.abc import Mapping
from dataclasses import fields
from math import prod
from typing import Any

import numpy as np
import scipy.sparse as sp

from cmm_research.sdp.model.bounds import Bounds
from cmm_research.sdp.model.form import Form
from cmm_research.sdp.model.rows import Rows
from cmm_research.sdp.model.terms import (
    FUNCTIONS,
    Budget,
    Ceiling,
    Constraint,
    EntryPenalty,
    Floor,
    Norm,
    Penalty,
    RowPenalty,
    Term,
)
from cmm_research.sdp.model.terms.function import Separable
from cmm_research.sdp.model.variables import Variables
from cmm_research.symmetric import Symmetric

_LARGEST = 1e120


def form_to_arrays(form: Form) -> dict[str, np.ndarray]:
    """Every name begins with "model_"."""
    cost, parts, variables = form.cost, list(form.constraints.values()), form.variables
    sparse, bounds = sp.tril(cost.sparse).tocoo(), [p.bounds for p in parts] or [Bounds(form.n)]
    counts = [[len(part.bounds.keys), len(part.rows)] for part in parts]
    arrays = {
        "cost_places": np.array(sparse.coords, np.int64),
        "cost_entries": sparse.data,
        "cost_left": cost.left,
        "cost_right": cost.right,
        "cost_dense": np.zeros((0, 0)) if cost.dense is None else cost.dense,
        "counts": np.array(counts, np.int64).reshape(-1, 2),
        "defaults": np.array([[each.floor, each.cap] for each in bounds]),
        "entry_keys": np.concatenate([each.keys for each in bounds]).astype(np.int64),
        "entry_limits": np.hstack([[each.low, each.high] for each in bounds]),
        **_row_arrays(Rows.stacked(form.n, [part.rows for part in parts])),
        "variable_limits": np.array([variables.low, variables.high]),
        "variable_gain": variables.gain,
    }
    others = {name: term for name, term in form.terms.items() if name not in form.constraints}
    entries = {}
    for number, (name, term) in enumerate(others.items()):
        entries[name], own = _term_to_arrays(term)
        arrays |= {f"term{number}_{key}": array for key, array in own.items()}
    summary = {
        "names": list(form.constraints),
        "constant": form.constant,
        "minimize": form.minimize,
        "variables": dict(variables.shapes),
        "terms": entries,
    }
    arrays["summary"] = np.array(json.dumps(summary))
    return {f"model_{name}": array for name, array in arrays.items()}


def _row_arrays(rows: Rows) -> dict[str, np.ndarray]:
    *indices, coefficients = rows.terms()
    return {
        "row_terms": np.array(indices, np.int64),
        "row_coefficients": coefficients,
        "row_vectors": rows.vectors,
        "row_limits": np.array([rows.low, rows.high]),
    }


def _term_to_arrays(term: Term) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Its entry in the summary, and its arrays."""
    if not isinstance(term, Penalty):
        arrays = {name: np.asarray(x, float) for name, x in term._asdict().items()}
        return {"kind": type(term).__name__.lower()}, arrays
    kind = next(name for name, each in FUNCTIONS.items() if type(term.function) is each)
    arrays = {each.name: getattr(term.function, each.name) for each in fields(term.function)}
    arrays = {name: np.asarray(x, float) for name, x in arrays.items()} | {"offset": term.offset}
    arrays |= _row_arrays(term.rows) if isinstance(term, RowPenalty) else {"scale": term.scale}
    return {"kind": kind, "budget": term.budget}, arrays


class _Stored:
    """The arrays whose names begin with `prefix`, each checked as it is taken."""

    def __init__(self, arrays: Mapping[str, np.ndarray], prefix: str, n: int) -> None:
        self._arrays, self._prefix, self.n = arrays, prefix, n

    def __contains__(self, name: str) -> bool:
        return self._prefix + name in self._arrays

    def numbers(self, name: str, *, limits: bool = False) -> np.ndarray:
        array = self._arrays[self._prefix + name]
        sound = (np.abs(array) < _LARGEST) | (np.isinf(array) & limits)
        if array.dtype != np.float64 or not sound.all():
            raise ValueError(f"the model's {name} must hold real numbers")
        return array

    def indices(self, name: str, below: Any, least: Any = 0) -> np.ndarray:
        array = self._arrays[self._prefix + name]
        if array.dtype != np.int64 or (array < least).any() or (array >= below).any():
            raise ValueError(f"the model's {name} are out of range")
        return array

    def matrix(self, name: str) -> np.ndarray:
        if (array := self.numbers(name)).ndim != 2 or len(array) != self.n:
            raise ValueError("the model does not fit the graph")
        return array

    def rows(self, n_variables: int) -> Rows:
        vectors, (low, high) = self.matrix("row_vectors"), self.numbers("row_limits", limits=True)
        size, least = sum(vectors.shape), -n_variables
        k, a, b = self.indices("row_terms", [[len(low)], [size], [size]], [[0], [least], [least]])
        if ((np.minimum(a, b) < 0) & (a != b)).any():
            raise ValueError("the model's row_terms are out of range")
        return Rows.listed((k, a, b, self.numbers("row_coefficients")), vectors, low, high)


def form_from_arrays(arrays: Mapping[str, np.ndarray], n: int) -> Form:
    """The Form on n nodes. Raises ValueError or KeyError unless the arrays are sound."""
    stored, summary = _Stored(arrays, "model_", n), json.loads(str(arrays["model_summary"]))
    if not abs(constant := float(summary["constant"])) < _LARGEST:
        raise ValueError("the model's constant must be a real number")
    variables = _variables(stored, dict(summary.get("variables", {})))
    terms = _constraints(stored, [str(name) for name in summary["names"]], variables.size)
    for number, (name, entry) in enumerate(dict(summary.get("terms", {})).items()):
        if name in terms:
            raise ValueError("two of the model's terms have one name")
        terms[name] = _term(_Stored(arrays, f"model_term{number}_", n), entry, variables.size)
    sides = stored.numbers("cost_left"), stored.numbers("cost_right")
    entries = stored.indices("cost_places", n), stored.numbers("cost_entries")
    cost = _cost(n, *entries, sides, stored.numbers("cost_dense"))
    form = Form(cost, terms, constant, bool(summary["minimize"]), variables)
    if {each.budget for each in form.penalties.values()} - {None, *form.budgets}:
        raise ValueError("a penalty counts against a budget that the model lacks")
    if sum(isinstance(term, Floor) for term in terms.values()) > 1:
        raise ValueError("the model has two floors")
    return form


def _variables(stored: _Stored, given: Mapping[str, Any]) -> Variables:
    if not given:
        return Variables()
    shapes = {name: tuple(map(int, shape)) for name, shape in given.items()}
    (low, high), gain = (
        stored.numbers("variable_limits", limits=True),
        stored.numbers("variable_gain"),
    )
    if not low.shape == gain.shape == (sum(map(prod, shapes.values())),):
        raise ValueError("the model's variables do not add up")
    return Variables(shapes, low, high, gain)


def _constraints(stored: _Stored, names: list[str], n_variables: int) -> dict[str, Term]:
    n, rows, constraints = stored.n, stored.rows(n_variables), {}
    keys, limits = stored.indices("entry_keys", n * n), stored.numbers("entry_limits", limits=True)
    ends = np.cumsum(np.vstack([[0, 0], stored.indices("counts", 2**62)]), axis=0)
    if len(set(names)) != len(ends) - 1 or tuple(ends[-1]) != (len(keys), len(rows)):
        raise ValueError("the model's counts do not add up")
    if limits.shape != (2, len(keys)) or (keys // n < keys % n).any():
        raise ValueError("the model's entries are not those of a lower triangle")
    defaults = stored.numbers("defaults", limits=True)
    for at, name in enumerate(names):
        own = slice(*ends[at : at + 2, 0])
        parts = [Bounds(n, *defaults[at]), Bounds.listed(n, keys[own], *limits[:, own])]
        own_rows = rows.only(np.arange(*ends[at : at + 2, 1]))
        constraints[name] = Constraint(Bounds.intersection(n, parts), own_rows)
    return dict(constraints)


def _term(stored: _Stored, entry: Mapping[str, Any], n_variables: int) -> Term:
    kind, n = entry["kind"], stored.n
    if kind == "budget":
        return Budget(float(stored.numbers("limit")))
    if kind == "floor":
        return Floor(stored.matrix("root"))
    if kind == "ceiling":
        return Ceiling(float(stored.numbers("level")), np.zeros((n, 0)))
    weights, offset = stored.numbers("weights"), stored.numbers("offset")
    numbers = (float(stored.numbers(x.name, limits=True)) for x in fields(FUNCTIONS[kind])[1:])
    function = FUNCTIONS[kind](weights, *numbers)
    if (weights < 0).any() or weights.shape != offset.shape:
        raise ValueError("a penalty's weights do not fit")
    if "scale" in stored:
        scale, entrywise = stored.numbers("scale"), isinstance(function, Separable | Norm)
        if not entrywise or not scale.shape == offset.shape == (n * (n + 1) // 2,):
            raise ValueError("a penalty does not fit the entries")
        return EntryPenalty(function, scale, offset, entry["budget"])
    rows = stored.rows(n_variables)
    if offset.shape != (len(rows),) or np.isfinite([rows.low, rows.high]).any():
        raise ValueError("a penalty does not fit its rows")
    return RowPenalty(function, rows, offset, entry["budget"])


def _cost(
    n: int,
    places: np.ndarray,
    entries: np.ndarray,
    sides: tuple[np.ndarray, np.ndarray],
    dense: np.ndarray,
) -> Symmetric:
    """Each part is made symmetric, which no objective notices, and every proof relies on."""
    (i, j), (left, right) = places, sides
    if left.ndim != 2 or left.shape != right.shape or len(left) != n or (i < j).any():
        raise ValueError("the model's cost does not fit the graph")
    if dense.shape not in ((0, 0), (n, n)):
        raise ValueError("the model's cost does not fit the graph")
    lower = sp.csr_array((entries, (i, j)), shape=(n, n))
    sparse = sp.csr_array(lower + sp.tril(lower, -1).T)
    probe = np.random.default_rng().standard_normal(n)
    skew = np.abs(left @ (right.T @ probe) - right @ (left.T @ probe)).max(initial=0.0)
    if skew > 1e-13 * (np.abs(left) @ (np.abs(right).T @ np.abs(probe))).max(initial=0.0):
        left, right = np.hstack([left, right]) / 2, np.hstack([right, left])
    return Symmetric(sparse, left, right, (dense + dense.T) / 2 if dense.size else None)
