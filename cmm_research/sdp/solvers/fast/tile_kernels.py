"""Passes over the tiles of T. Each does all its work on a tile while that is in cache."""

from typing import TypeAlias

import numpy as np

from cmm_research.runtime.jit import kernel, subroutine
from cmm_research.sdp.solvers.fast.products import multiply

Entries: TypeAlias = tuple[np.ndarray, np.ndarray, np.ndarray]
# The nodes' weights, (floor, cap), and the entries with limits of their own, as `edges_by_tile`
# lists them: starts, places, lows, highs. None stands for 0 and ∞, and compiles sooner.
Limits: TypeAlias = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]


@kernel
def step_tiles(
    tiles: np.ndarray,
    places: np.ndarray,
    edges: Entries,
    dense_cost: np.ndarray,
    limits: Limits | None,
    F: np.ndarray,
    panels: np.ndarray,
    Q: np.ndarray,
    numbers: np.ndarray,
    out: np.ndarray,
) -> None:
    """With Z = clip(T) and U = T - Z: T += α (F Fᵀ - Z), U *= rescale, out += (κ₊ Z - U + κ A) Q.

    `numbers` is (α, rescale, κ₊, κ), in the dtype of T. With α = 0, F is not read. A is `edges`,
    plus `dense_cost` if that has any tiles. `panels` holds Fᵀ, one band of columns after another.
    `places` has each tile's band of rows, its band of columns, and its rows that are not padding.
    Those, and the width of Q, are multiples of 16.
    """
    relaxation, rescale, positive_weight, edge_weight = numbers
    edge_starts, edge_places, edge_values = edges
    size, bounded = tiles.shape[1], limits is not None
    zero = relaxation - relaxation
    work = np.zeros((size, size), tiles.dtype)
    sides = np.zeros((2, size * size * bounded), tiles.dtype)
    low, high = sides[0], sides[1]
    flat = work.ravel()
    for t in range(len(tiles)):
        i, j, height = places[t, 0] * size, places[t, 1] * size, places[t, 2]
        tile, rows, count = tiles[t].ravel(), work[:height], height * size
        if relaxation:
            multiply(rows, F[i : i + height], panels[j // size], False, tile)
            for a in range(size * (i == j)):
                work[a, a] = 0
        if limits is not None:
            _write_limits(limits, t, i, j, size, low, high)
            for at in range(count):
                value = tile[at] + relaxation * (flat[at] - min(max(tile[at], low[at]), high[at]))
                inside = min(max(value, low[at]), high[at])
                outside = rescale * (value - inside)
                tile[at] = inside + outside
                flat[at] = positive_weight * inside - outside
        elif relaxation or rescale != 1:
            for at in range(count):
                value = tile[at] + relaxation * (flat[at] - max(tile[at], zero))
                above, below = max(value, zero), rescale * min(value, zero)
                tile[at] = above + below
                flat[at] = positive_weight * above - below
        else:
            for at in range(count):
                flat[at] = positive_weight * max(tile[at], zero) - min(tile[at], zero)
        if not Q.shape[1]:
            continue
        for edge in range(edge_starts[t], edge_starts[t + 1]):
            flat[edge_places[edge]] += edge_weight * edge_values[edge]
        if len(dense_cost):
            cost = dense_cost[t].ravel()
            for at in range(count):
                flat[at] += edge_weight * cost[at]
        multiply(out[i : i + height], rows, Q[j : j + size], True)
        if i != j:
            multiply(out[j : j + size], rows.T, Q[i : i + height], True)


@subroutine
def _write_limits(
    limits: Limits, t: int, i: int, j: int, size: int, low: np.ndarray, high: np.ndarray
) -> None:
    """The limits of the tile t, whose corner is (i, j). The diagonal of T is held at 0."""
    weights, defaults, starts, places, lows, highs = limits
    across = weights[j : j + size]
    for a in range(size):
        floor, cap = defaults[0] * weights[i + a], defaults[1] * weights[i + a]
        row_low, row_high = low[a * size : (a + 1) * size], high[a * size : (a + 1) * size]
        for b in range(size):
            row_low[b], row_high[b] = floor * across[b], cap * across[b]
        if i == j:
            row_low[a] = row_high[a] = 0
    for at in range(starts[t], starts[t + 1]):
        low[places[at]], high[places[at]] = lows[at], highs[at]


@kernel
def clip_tile(tile: np.ndarray, limits: Limits, t: int, i: int, j: int) -> np.ndarray:
    """The tile t of any matrix, held within the limits."""
    size, flat = len(tile), tile.ravel()
    low, high = np.empty_like(flat), np.empty_like(flat)
    _write_limits(limits, t, i, j, size, low, high)
    for at in range(size * size):
        low[at] = min(max(flat[at], low[at]), high[at])
    return low.reshape(size, size)


@kernel
def add_up(
    sums: np.ndarray, Q: np.ndarray, diagonal: np.ndarray, left: np.ndarray, across: np.ndarray
) -> None:
    """Add to sums[0] the other lanes' sums, diag(`diagonal`) Q, and `left` @ `across`."""
    total, width = sums[0], Q.shape[1]
    for i in range(len(Q)):
        entry = diagonal[i]
        for c in range(width):
            total[i, c] += entry * Q[i, c]
    flat = total.ravel()
    for lane in range(1, len(sums)):
        part = sums[lane].ravel()
        for at in range(len(flat)):
            flat[at] += part[at]
    if len(across):
        multiply(total, left, across, True)


@kernel
def least_entries(
    places: np.ndarray,
    F: np.ndarray,
    panels: np.ndarray,
    work: np.ndarray,
    bits: np.ndarray,
    least_bits: np.ndarray,
) -> None:
    """For each row of F Fᵀ, the bits of its least entry in the tiles at `places`, if negative.

    Minima along a row vectorise only for integers. As unsigned integers, negative floats are
    greater than the others, and greater the lower they are. `bits` is that view of `work`.
    """
    size = panels.shape[2]
    for t in range(len(places)):
        i, j = places[t, 0] * size, places[t, 1] * size
        multiply(work, F[i : i + size], panels[j // size], False)
        across = least_bits[j : j + size]
        for a in range(size):
            most = least_bits[i + a]
            for b in range(size):
                most = max(most, bits[a, b])
            for b in range(size):
                across[b] = max(across[b], bits[a, b])
            least_bits[i + a] = max(most, least_bits[i + a])


def edges_by_tile(
    indptr: np.ndarray, indices: np.ndarray, values: np.ndarray, size: int, count: int
) -> Entries:
    """The entries of a CSR matrix sorted by tile: each tile's start, places in the tile, values."""
    starts = np.zeros(count + 2, np.int64)
    places = np.empty(len(indices), np.uint32)
    ordered = np.empty_like(values)
    _sort_by_tile(indptr, indices, values, size, starts, places, ordered)
    return starts[:-1], places, ordered


@kernel
def _sort_by_tile(
    indptr: np.ndarray,
    indices: np.ndarray,
    values: np.ndarray,
    size: int,
    starts: np.ndarray,
    places: np.ndarray,
    ordered: np.ndarray,
) -> None:
    for filling in range(2):
        for i in range(len(indptr) - 1):
            band = i // size
            for edge in range(indptr[i], indptr[i + 1]):
                column_band = np.uint32(indices[edge]) // np.uint32(size)
                if column_band <= band:
                    tile = band * (band + 1) // 2 + column_band
                    if filling:
                        at = starts[tile + 1]
                        places[at] = (i - band * size) * size + indices[edge] - column_band * size
                        ordered[at] = values[edge]
                        starts[tile + 1] += 1
                    else:
                        starts[tile + 2] += 1
        if not filling:
            for at in range(1, len(starts)):
                starts[at] += starts[at - 1]


@kernel
def penalise_tiles(
    tiles: np.ndarray,
    places: np.ndarray,
    cost: np.ndarray,
    limits: Limits | None,
    part: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    numbers: np.ndarray,
    entropy: bool,
    sums: np.ndarray,
) -> None:
    """`EntryState._step` for a hinge or the entropy, with the change in G taken off T and `cost`.

    `numbers` is (1 / ρ, the old ν, the new ν, and the hinge's low, high and softness). `sums` gets
    each tile's value, and its fall with ν.
    """
    step, old, price, least, most, softness = numbers
    size, kind = tiles.shape[1], tiles.dtype.type
    zero, half, one, tiny = kind(0), kind(0.5), kind(1), kind(1e-30)
    sides = np.zeros((4, size * size), tiles.dtype)
    low, high, Z, leap = sides[0], sides[1], sides[2], sides[3]
    for t in range(len(tiles)):
        tile, costs = tiles[t].ravel(), cost[t].ravel()
        scales, offsets = part[0][t].ravel(), part[1][t].ravel()
        weights, slopes = part[2][t].ravel(), part[3][t].ravel()
        if limits is not None:
            _write_limits(limits, t, places[t, 0] * size, places[t, 1] * size, size, low, high)
            for at in range(size * size):
                Z[at] = min(max(tile[at], low[at]), high[at])
        else:
            for at in range(size * size):
                Z[at] = max(tile[at], zero)
        # After a change of ν the entropy's slopes are far off, and need a capped Newton step first.
        for at in range(size * size * (entropy and old != price)):
            reach, x = step * weights[at] * scales[at] ** 2, np.exp(slopes[at] - one)
            wanted = scales[at] * Z[at] + offsets[at] + (old - price) * reach * slopes[at]
            most_leap = np.log(max(wanted, x)) + one - slopes[at]
            leap[at] = max(
                min((wanted - x) / (x + price * reach), most_leap), kind(-40) - slopes[at]
            )
        value = fall = zero
        for at in range(size * size):
            scale, weight, before = scales[at], weights[at], slopes[at]
            reach = step * weight * scale * scale
            v, priced = scale * Z[at] + offsets[at] + old * reach * before, price * reach
            if entropy:
                # Halley's step from the last slope towards the root of exp(g - 1) + priced g = v.
                first = before + leap[at]
                x = (first - one) * kind(1 / 256)
                x = one + x * (one + x * (half + x * (kind(1 / 6) + x * kind(1 / 24))))
                for _ in range(8):
                    x *= x
                wanted = v - priced * first
                slope = first + (wanted - x) / (half * (max(wanted, zero) + x) + priced + tiny)
                slope = max(slope, kind(-40))
                x = max(v - priced * slope, zero)
                value += weight * x * (slope - one)
                gives = x / (x + priced + tiny)
            else:
                inverse = one / (priced + softness + tiny)
                slope = min(max(v * inverse, least), most)
                value += weight * slope * (v - (priced + half * softness) * slope)
                gives = softness * inverse if (least < slope) & (slope < most) else one
            fall += weight * reach * slope * slope * gives
            slopes[at] = slope
            Z[at] = weight * scale * (price * slope - old * before)
        for at in range(size * size):
            costs[at] -= Z[at]
            tile[at] -= step * Z[at]
        sums[t, 0], sums[t, 1] = value, fall
