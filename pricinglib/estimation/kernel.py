"""The compiled loops behind `BoostedTrees`: exact greedy splits, found without visiting most rows.

Each column is cut into bins of consecutive values. A node's histogram holds, per bin, the sum of its
residuals, their count and the sum of their absolute values. Cuts between bins are scored from the
histogram alone. A bin with several distinct values may hide a better cut, but the absolute sum bounds
how good that cut can be, so only the few bins that could win are walked row by row. The larger child's
histogram is its parent's less its sibling's.

With C the left side's sum of residuals about the node's mean, a cut that sends L of N rows left lowers
the squared error by N C^2 / (L (N - L)). The score here leaves out the factor N.

Everything compiled stays in this file, because numba's cache notices edits to one file only.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types, uint64
from numba.extending import intrinsic

Array = Any  # numba infers the types

SUM, COUNT, ABSOLUTE, LANES = 0, 1, 2, 4
LEAF = -1

vector_code: Any = intrinsic
compiled = njit(cache=True, nogil=True, error_model="numpy")
# The helpers allocate nothing, and without numba's runtime they count no references either.
helper = njit(cache=True, nogil=True, error_model="numpy", _nrt=False)  # type: ignore[call-overload]


@vector_code
def _accumulate(typing_context: Any, histogram: Any, offset: Any, residual: Any) -> Any:
    """histogram[offset : offset + 4] += (residual, 1, |residual|, 0), as one vector addition."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, place, value = arguments
        vector = ir.VectorType(ir.DoubleType(), LANES)
        size = builder.call(builder.module.declare_intrinsic("llvm.fabs", [ir.DoubleType()]), [value])
        step = ir.Constant(vector, [0.0, 1.0, 0.0, 0.0])
        step = builder.insert_element(step, value, ir.IntType(32)(SUM))
        step = builder.insert_element(step, size, ir.IntType(32)(ABSOLUTE))
        data = context.make_array(signature.args[0])(context, builder, array).data
        pointer = builder.bitcast(builder.gep(data, [place]), vector.as_pointer())
        builder.store(builder.fadd(builder.load(pointer, align=8, typ=vector), step), pointer, align=8)
        return context.get_dummy_value()

    return types.void(histogram, types.uint64, types.float64), generate


@helper
def _random(state: Array, below: int) -> int:
    """A whole number under `below`, from Steele, Lea and Flood's SplitMix64."""
    state[0] += uint64(0x9E3779B97F4A7C15)
    z = state[0]
    z = (z ^ (z >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> uint64(27))) * uint64(0x94D049BB133111EB)
    return np.int64(((z >> uint64(32)) * uint64(below)) >> uint64(32))  # type: ignore[return-value]


@helper
def _fill(histogram: Array, offsets: Array, residual: Array, rows: Array, count: int) -> None:
    histogram[:] = 0.0
    for k in range(count):
        row = rows[uint64(k)]
        value = residual[row]
        for column in range(offsets.shape[1]):
            _accumulate(histogram, uint64(offsets[row, uint64(column)]), value)


@helper
def _best_between_bins(histogram: Array, first: int, last: int, n: float, mean: float, best: float) -> tuple:
    """The best cut after one of the bins from `first` to `last` that beats `best`: score, bin, sum, count."""
    found, found_sum, found_count = -1, 0.0, 0.0
    total, count = 0.0, 0.0
    for b in range(first, last):
        total += histogram[uint64(LANES * b + SUM)]
        count += histogram[uint64(LANES * b + COUNT)]
        centred = total - count * mean
        pairs = count * (n - count)
        if centred * centred > best * pairs and pairs > 0 and count > found_count:
            best, found, found_sum, found_count = centred * centred / pairs, b, total, count
    return best, found, found_sum, found_count


@helper
def _best_within_bins(
    histogram: Array, first: int, last: int, n: float, mean: float, best: float,
    bin_start: Array, mixed: Array, order: Array, steps_up: Array, residual: Array, label: Array, member: int,
) -> tuple:  # fmt: skip
    """The best cut inside a bin that beats `best`: score, last place on the left, sum, count."""
    found, found_sum, found_count = -1, 0.0, 0.0
    total, count = 0.0, 0.0
    for b in range(first, last):
        bin_sum, bin_count = histogram[uint64(LANES * b + SUM)], histogram[uint64(LANES * b + COUNT)]
        # Inside the bin, |C| is at most the mean of its two ends plus half the distance travelled.
        ends = 2 * total + bin_sum - (2 * count + bin_count) * mean
        reach = 0.5 * (abs(ends) + histogram[uint64(LANES * b + ABSOLUTE)] + bin_count * abs(mean))
        fewest, most = count + 1, count + bin_count - 1
        least_pairs = min(fewest * (n - fewest), most * (n - most))
        if (reach * reach > best * least_pairs) & (bin_count > 1) & mixed[uint64(b)]:
            left_sum, left_count = total, count
            for place in range(bin_start[uint64(b)], bin_start[uint64(b + 1)] - 1):
                row = order[uint64(place)]
                inside = np.float64(label[row] == member)
                left_sum += inside * residual[row]
                left_count += inside
                centred = left_sum - left_count * mean
                pairs = left_count * (n - left_count)
                if (centred * centred > best * pairs) & steps_up[uint64(place)] & (pairs > 0):
                    best = centred * centred / pairs
                    found, found_sum, found_count = place, left_sum, left_count
        total += bin_sum
        count += bin_count
    return best, found, found_sum, found_count


@helper
def _threshold(values: Array, order: Array, label: Array, member: int, place: int) -> float:
    """Halfway between the node's nearest values on either side of a cut after `place`."""
    below, above = place, place + 1
    while label[order[uint64(below)]] != member:
        below -= 1
    while label[order[uint64(above)]] != member:
        above += 1
    return np.float64(values[order[uint64(below)]]) / 2 + np.float64(values[order[uint64(above)]]) / 2


@helper
def _relabel(label: Array, values: Array, threshold: float, node: int, left: int) -> None:
    """Send a node's rows to its children. A label is twice the node, plus one for a row out of the bag."""
    parent, move = np.int32(node), np.int32(2 * (left - node))
    limit = np.float32(threshold)
    if limit > threshold:
        limit = np.nextafter(limit, np.float32(-np.inf))
    for row in range(len(label)):
        step = np.int32(move + 2) if values[row] > limit else move
        label[row] += step if np.int32(label[row] >> 1) == parent else np.int32(0)


@helper
def _members(label: Array, member: int, rows: Array) -> int:
    count = 0
    for row in range(len(label)):
        rows[uint64(count)] = row
        count += label[row] == member
    return count


@compiled
def grow_forest(
    values: Array, offsets: Array, order: Array, steps_up: Array, first_bin: Array, bin_start: Array,
    mixed: Array, residual: Array, n_trees: int, max_depth: int, rate: float, in_bag: int, seed: int,
) -> tuple:  # fmt: skip
    """Boost on `residual`, in place. Returns each node's column, threshold, left child and value, by tree."""
    n_columns, n_rows = values.shape
    max_nodes = min(2 ** min(max_depth + 1, 40), 2 * in_bag) - 1
    columns = np.full((n_trees, max_nodes), LEAF, np.int32)
    thresholds = np.zeros((n_trees, max_nodes))
    lefts = np.zeros((n_trees, max_nodes), np.int32)
    outputs = np.zeros((n_trees, max_nodes))

    # The smaller child is split first, so the nodes that wait never number more than log2 of the rows.
    height = min(max_depth, int(np.log2(n_rows)) + 1) + 1
    size = LANES * len(mixed)
    spare = np.empty(height * size + LANES)
    skip = (-np.int64(spare.ctypes.data) % 32) // 8  # aligned vectors never straddle a cache line
    histograms = spare[skip : skip + height * size].reshape(height, size)
    waiting = np.empty(height, np.int64)
    sums, counts, depths = np.empty(max_nodes), np.empty(max_nodes), np.zeros(max_nodes, np.int64)
    any_mixed = np.array([mixed[first_bin[j] : first_bin[j + 1]].any() for j in range(n_columns)])
    shuffled, rows = np.arange(n_rows).astype(np.uint32), np.empty(n_rows + 1, np.uint32)
    label = np.empty(n_rows, np.int32)
    state = np.full(1, seed, np.uint64)

    for tree in range(n_trees):
        _draw_bag(shuffled, in_bag, label, state)
        _fill(histograms[0], offsets, residual, shuffled, in_bag)
        sums[0], counts[0] = histograms[0, SUM : LANES * first_bin[1] : LANES].sum(), in_bag
        waiting[0] = 0
        n_nodes = _grow_tree(
            values, offsets, order, steps_up, first_bin, bin_start, mixed, any_mixed, residual, max_depth,
            histograms, waiting, sums, counts, depths, label, rows, state,
            columns[tree], thresholds[tree], lefts[tree],
        )  # fmt: skip
        output = outputs[tree]
        for node in range(n_nodes):
            output[node] = rate * sums[node] / counts[node]
        for row in range(n_rows):
            residual[row] -= output[uint64(label[row] >> 1)]
    return columns, thresholds, lefts, outputs


@helper
def _draw_bag(shuffled: Array, in_bag: int, label: Array, state: Array) -> None:
    """Move a random subset to the end of `shuffled`, and label it out of the bag."""
    label[:] = 0
    for last in range(len(shuffled) - 1, in_bag - 1, -1):
        other = uint64(_random(state, last + 1))
        row = shuffled[other]
        shuffled[other] = shuffled[uint64(last)]
        shuffled[uint64(last)] = row
        label[row] = 1


@helper
def _best_cut(
    histogram: Array, n: float, mean: float, order: Array, steps_up: Array, first_bin: Array,
    bin_start: Array, mixed: Array, any_mixed: Array, residual: Array, label: Array, member: int, start: int,
) -> tuple:  # fmt: skip
    """A node's best cut: column, last place on the left, sum, count. Ties go to the first from `start`."""
    best, column, place, left_sum, left_count = -1.0, LEAF, 0, 0.0, 0.0
    n_columns = len(any_mixed)
    for k in range(start, start + n_columns):
        j = k - n_columns if k >= n_columns else k
        best, b, total, count = _best_between_bins(
            histogram, first_bin[j], first_bin[j + 1] - 1, n, mean, best
        )
        if b >= 0:
            column, place, left_sum, left_count = j, bin_start[b + 1] - 1, total, count
    for j in range(n_columns):
        if any_mixed[j]:
            best, inner, total, count = _best_within_bins(
                histogram, first_bin[j], first_bin[j + 1], n, mean, best,
                bin_start, mixed, order, steps_up, residual, label, member,
            )  # fmt: skip
            if inner >= 0:
                column, place, left_sum, left_count = j, inner, total, count
    return column, place, left_sum, left_count


@helper
def _grow_tree(
    values: Array, offsets: Array, order: Array, steps_up: Array, first_bin: Array, bin_start: Array,
    mixed: Array, any_mixed: Array, residual: Array, max_depth: int,
    histograms: Array, waiting: Array, sums: Array, counts: Array, depths: Array, label: Array, rows: Array,
    state: Array, columns: Array, thresholds: Array, lefts: Array,
) -> int:  # fmt: skip
    """Split nodes until none waits; `histograms[k]` belongs to `waiting[k]`. Returns the number of nodes."""
    n_nodes, top = 1, 0
    while top >= 0:
        node, histogram = waiting[top], histograms[top]
        top -= 1
        if counts[node] < 2:
            continue
        column, place, left_sum, left_count = _best_cut(
            histogram, counts[node], sums[node] / counts[node], order, steps_up, first_bin, bin_start,
            mixed, any_mixed, residual, label, 2 * node, _random(state, len(values)),
        )  # fmt: skip
        if column == LEAF:
            continue
        left, right = n_nodes, n_nodes + 1
        n_nodes += 2
        columns[node], lefts[node] = column, left
        thresholds[node] = _threshold(values[column], order, label, 2 * node, place)
        sums[left], counts[left] = left_sum, left_count
        sums[right], counts[right] = sums[node] - left_sum, counts[node] - left_count
        depths[left] = depths[right] = depths[node] + 1
        _relabel(label, values[column], thresholds[node], node, left)
        if depths[left] < max_depth and counts[node] > 2:
            smaller, larger = (left, right) if counts[left] < counts[right] else (right, left)
            top += 2
            waiting[top - 1], waiting[top] = larger, smaller
            own = histograms[top]
            _fill(own, offsets, residual, rows, _members(label, 2 * smaller, rows))
            for k in range(len(own)):
                histogram[k] -= own[k]
    return n_nodes


@compiled
def predict_forest(values: Array, columns: Array, thresholds: Array, lefts: Array, outputs: Array) -> Array:
    """The sum of the trees' outputs, for `values` with one row per column."""
    n_rows = values.shape[1]
    total = np.zeros(n_rows)
    label = np.empty(n_rows, np.int32)
    for tree in range(len(columns)):
        label[:] = 0
        for node in range(columns.shape[1]):  # a parent always comes before its children
            if columns[tree, node] != LEAF:
                _relabel(label, values[columns[tree, node]], thresholds[tree, node], node, lefts[tree, node])
        output = outputs[tree]
        for row in range(n_rows):
            total[row] += output[uint64(label[row] >> 1)]
    return total
