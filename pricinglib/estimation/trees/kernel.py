"""The compiled loops behind `BoostedTrees`: exact greedy splits, found without visiting most rows.

Each column is cut into bins of consecutive values. A node's histogram holds, up to the end of each bin,
the sum of its residuals, their count and the sum of their absolute values. Cuts between bins are scored
from the histogram alone. A bin with several distinct values may hide a better cut, but the absolute sum
bounds how good that cut can be, so only the few bins that could win are walked row by row. The larger
child's histogram is its parent's less its sibling's.

With C the left side's sum of residuals about the node's mean, a cut that sends L of N rows left lowers
the squared error by N C^2 / (L (N - L)). The score here leaves out the factor N.

Everything compiled stays in this file, because numba's cache notices edits to one file only.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import njit, types, uint64
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic

Array = Any  # numba infers the types

SUM, COUNT, ABSOLUTE, LANES = 0, 1, 2, 4
LEAF = -1
COLUMNS_A_PASS = 8
WORD = 64  # the entries that one vector comparison takes, and the padding that it needs

vector_code: Any = intrinsic
lowest_bit: Any = trailing_zeros
# The helpers allocate nothing, and without numba's runtime they count no references either.
helper = njit(error_model="numpy", forceinline=True, _nrt=False, no_cpython_wrapper=True)  # type: ignore[call-overload]


def compiled(function: Any) -> Any:
    try:
        return njit(cache=True, nogil=True, error_model="numpy")(function)
    except (RuntimeError, OSError):  # no folder can be written, so each process compiles for itself
        return njit(nogil=True, error_model="numpy")(function)


class Columns(NamedTuple):
    """Training columns, sorted and binned. A "place" indexes all the sorted columns laid end to end.

    Each column opens with an empty bin, and the columns with mixed bins come last.
    """

    values: Array  # by column and row; single precision, as scikit-learn's trees have it
    offsets: Array  # by row, pass and column within it: where its bin starts in a tally
    order: Array  # by place: the row
    steps_up: Array  # by place: is the next value larger?
    first_bin: Array  # by column
    bin_start: Array  # by bin: its first place
    mixed: Array  # by bin: does it hold several values?
    first_mixed: int  # no earlier bin does


class Scratch(NamedTuple):
    min_leaf: int
    tally: Array  # by bin and lane; all zero between uses
    histograms: Array  # by waiting node, lane and bin
    waiting: Array
    bounds: Array  # by bin
    sums: Array  # by node, like the next two
    counts: Array
    depths: Array
    label: Array  # by row: twice its node, plus one if it is out of the bag
    is_member: Array  # by label: 1.0 for the rows being walked. A comparison would compile to a slow branch
    rows: Array
    state: Array  # of the random numbers


@vector_code
def _accumulate(typing_context: Any, tally: Any, offset: Any, residual: Any) -> Any:
    """tally[offset : offset + 4] += (residual, 1, |residual|, 0), as one vector addition."""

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

    return types.void(tally, types.uint64, types.float64), generate


@vector_code
def _flags(typing_context: Any, array: Any, first: Any, value: Any) -> Any:
    """A bit for each of `WORD` entries from `first`: is a float above `value`, or an integer equal to it?"""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(arguments[2].type, WORD)
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        pointer = builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer())
        entries = builder.load(pointer, align=4, typ=vector)
        one = builder.insert_element(ir.Constant(vector, None), arguments[2], ir.IntType(32)(0))
        every = builder.shuffle_vector(one, one, ir.Constant(ir.VectorType(ir.IntType(32), WORD), None))
        if isinstance(array.dtype, types.Float):
            found = builder.fcmp_ordered(">", entries, every)
        else:
            found = builder.icmp_signed("==", entries, every)
        return builder.bitcast(found, ir.IntType(WORD))

    return types.int64(array, types.uint64, array.dtype), generate


@helper
def _random(state: Array, below: int) -> Any:
    """A whole number under `below`, from Steele, Lea and Flood's SplitMix64."""
    state[0] += uint64(0x9E3779B97F4A7C15)
    z = state[0]
    z = (z ^ (z >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> uint64(27))) * uint64(0x94D049BB133111EB)
    return np.int64(((z >> uint64(32)) * uint64(below)) >> uint64(32))


@helper
def _draw_bag(shuffled: Array, in_bag: int, label: Array, state: Array) -> None:
    """Move a random subset to the end of `shuffled`, and label it out of the bag."""
    for row in range(len(label)):
        label[row] = 0
    for last in range(len(shuffled) - 1, in_bag - 1, -1):
        other = uint64(_random(state, last + 1))
        row = shuffled[other]
        shuffled[other] = shuffled[uint64(last)]
        shuffled[uint64(last)] = row
        label[row] = 1


@helper
def _fill(histogram: Array, data: Columns, tally: Array, residual: Array, rows: Array, n_rows: int) -> None:
    for group in range(data.offsets.shape[1]):
        width = len(data.values) - COLUMNS_A_PASS * group
        for k in range(n_rows):
            row = rows[uint64(k)]
            value, own = residual[row], data.offsets[row, group]
            for column in range(COLUMNS_A_PASS):  # a fixed count, so that the compiler unrolls it whole
                if column >= width:
                    break
                _accumulate(tally, uint64(own[column]), value)
    for column in range(len(data.values)):
        total = count = absolute = 0.0
        is_bounded = data.first_bin[column + 1] > data.first_mixed
        for b in range(data.first_bin[column], data.first_bin[column + 1]):
            total += tally[uint64(LANES * b + SUM)]
            count += tally[uint64(LANES * b + COUNT)]
            histogram[SUM, uint64(b)], histogram[COUNT, uint64(b)] = total, count
            if is_bounded:
                absolute += tally[uint64(LANES * b + ABSOLUTE)]
                histogram[ABSOLUTE, uint64(b)] = absolute
            for lane in range(LANES):
                tally[uint64(LANES * b + lane)] = 0.0


@helper
def _best_between_bins(
    histogram: Array, n: float, mean: float, least: float, state: Array
) -> tuple[float, int]:
    """The best score after any bin, and that bin; -1 if no cut is allowed.

    Positive floats sort as their bits do. With the bin written into the last few bits, one vectorised
    maximum finds both, and scrambling those bits settles ties at random, as scikit-learn does.
    """
    sums, counts = histogram[SUM], histogram[COUNT]
    mask = 1
    while mask < len(sums):
        mask = 2 * mask + 1
    scramble, top = _random(state, mask + 1), -1
    for b in range(len(sums)):
        centred, pairs = sums[b] - counts[b] * mean, counts[b] * (n - counts[b])
        bits = np.float64(centred * centred / pairs).view(np.int64)
        top = max(top, (bits & ~mask) | (b ^ scramble) if pairs >= least else -1)
    if top < 0:
        return -1.0, -1
    return np.int64(top | mask).view(np.float64), (top & mask) ^ scramble


@helper
def _bound_bins(histogram: Array, first: int, n: float, mean: float, bounds: Array) -> None:
    """For each bin from `first`, a score that no cut inside it can beat."""
    sums, counts, sizes = (
        histogram[SUM, first - 1 :],
        histogram[COUNT, first - 1 :],
        histogram[ABSOLUTE, first - 1 :],
    )
    bounds = bounds[first : histogram.shape[1]]
    for k in range(len(bounds)):
        # Inside the bin, |C| is at most the mean of its two ends plus half the distance travelled.
        before, after = counts[k], counts[k + 1]
        ends = sums[k] + sums[k + 1] - (before + after) * mean
        reach = 0.5 * (abs(ends) + sizes[k + 1] - sizes[k] + (after - before) * abs(mean))
        low, high = (before + 1) * (n - before - 1), (after - 1) * (n - after + 1)
        bound = reach * reach / (low if low < high else high)
        bounds[k] = bound if after - before > 1 else -1.0


@helper
def _best_cut(
    histogram: Array, data: Columns, work: Scratch, residual: Array, node: int
) -> tuple[int, float, float]:
    """The last place on the left of a node's best cut, or -1, and the sum and count of that side."""
    n, member = work.counts[node], 2 * node
    mean = work.sums[node] / n
    least = work.min_leaf * (n - work.min_leaf)  # L (N - L) reaches this when both sides are large enough
    best, b = _best_between_bins(histogram, n, mean, least, work.state)
    found = (data.bin_start[b + 1] - 1, histogram[SUM, b], histogram[COUNT, b]) if b >= 0 else (-1, 0.0, 0.0)
    _bound_bins(histogram, data.first_mixed, n, mean, work.bounds)
    work.is_member[member] = 1.0
    for first in range(data.first_mixed, len(data.mixed), WORD):
        hopeful = _flags(work.bounds, first, best)
        while hopeful:
            b, hopeful = first + lowest_bit(hopeful), hopeful & (hopeful - 1)
            if not (work.bounds[uint64(b)] > best and data.mixed[uint64(b)]):
                continue
            total, count = histogram[SUM, uint64(b - 1)], histogram[COUNT, uint64(b - 1)]
            for place in range(data.bin_start[uint64(b)], data.bin_start[uint64(b + 1)] - 1):
                row = data.order[uint64(place)]
                inside = work.is_member[uint64(work.label[row])]
                total, count = total + inside * residual[row], count + inside
                centred, pairs = total - count * mean, count * (n - count)
                if centred * centred > best * pairs and pairs >= least and data.steps_up[uint64(place)]:
                    best, found = centred * centred / pairs, (place, total, count)
    work.is_member[member] = 0.0
    return found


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
    """Send a node's rows, in the bag or out of it, to its children."""
    parent, move = np.int32(node), np.int32(2 * (left - node))
    limit = np.float32(threshold)
    if limit > threshold:
        limit = np.nextafter(limit, np.float32(-np.inf))
    for row in range(len(label)):
        step = np.int32(move + 2) if values[row] > limit else move
        label[row] += step if np.int32(label[row] >> 1) == parent else np.int32(0)


@helper
def _members(label: Array, member: int, rows: Array) -> int:
    """List the rows that have this label."""
    count = 0
    for first in range(0, len(label), WORD):
        mask = _flags(label, first, np.int32(member))
        while mask:
            rows[uint64(count)] = first + lowest_bit(mask)
            count += 1
            mask &= mask - 1
    return count


@helper
def _grow_tree(
    data: Columns,
    work: Scratch,
    residual: Array,
    max_depth: int,
    columns: Array,
    thresholds: Array,
    lefts: Array,
) -> int:
    """Split nodes until none waits; `histograms[k]` belongs to `waiting[k]`. Returns the number of nodes."""
    sums, counts, depths, label = work.sums, work.counts, work.depths, work.label
    n_nodes, top, work.waiting[0] = 1, 0, 0
    while top >= 0:
        node, histogram = work.waiting[top], work.histograms[top]
        top -= 1
        place, left_sum, left_count = (
            _best_cut(histogram, data, work, residual, node)
            if counts[node] >= 2 * work.min_leaf
            else (-1, 0.0, 0.0)
        )
        if place < 0:
            continue
        column, left, right = place // len(label), n_nodes, n_nodes + 1
        n_nodes += 2
        columns[node], lefts[node] = column, left
        thresholds[node] = _threshold(data.values[column], data.order, label, 2 * node, place)
        sums[left], counts[left] = left_sum, left_count
        sums[right], counts[right] = sums[node] - left_sum, counts[node] - left_count
        depths[left] = depths[right] = depths[node] + 1
        _relabel(label, data.values[column], thresholds[node], node, left)
        if depths[left] < max_depth and counts[node] > 2:
            smaller, larger = (left, right) if counts[left] < counts[right] else (right, left)
            top += 2
            work.waiting[top - 1], work.waiting[top] = larger, smaller
            own = work.histograms[top]
            _fill(own, data, work.tally, residual, work.rows, _members(label, 2 * smaller, work.rows))
            for lane in range(len(own)):
                for b in range(data.first_mixed - 1 if lane == ABSOLUTE else 0, own.shape[1]):
                    histogram[lane, uint64(b)] -= own[lane, uint64(b)]
    return n_nodes


def scratch_for(data: Columns, max_depth: int, min_leaf: int, in_bag: int, seed: int) -> Scratch:
    n_rows, n_bins = data.values.shape[1], len(data.mixed)
    max_nodes = min(2 ** min(max_depth + 1, 40), 2 * in_bag) - 1
    # The smaller child is split first, so the nodes that wait never number more than log2 of the rows.
    height = min(max_depth, n_rows.bit_length()) + 1
    spare = np.zeros(LANES * (n_bins + 1))
    skip = -spare.ctypes.data % 32 // 8  # aligned vectors never straddle a cache line
    return Scratch(
        min_leaf=min_leaf,
        tally=spare[skip : skip + LANES * n_bins],
        histograms=np.zeros((height, 3, n_bins)),
        waiting=np.empty(height, np.int64),
        bounds=np.full(n_bins + WORD, -1.0),
        sums=np.empty(max_nodes),
        counts=np.empty(max_nodes),
        depths=np.zeros(max_nodes, np.int64),
        label=np.full(n_rows + WORD, -1, np.int32)[:n_rows],
        is_member=np.zeros(2 * max_nodes),
        rows=np.empty(n_rows, np.uint32),
        state=np.array([seed], np.uint64),
    )


@compiled
def grow_forest(
    data: Columns, work: Scratch, residual: Array, n_trees: int, max_depth: int, rate: float, in_bag: int
) -> tuple:
    """Boost on `residual`, in place. Returns each node's column, threshold, left child and value, by tree."""
    shape = n_trees, len(work.sums)
    columns, lefts = np.full(shape, LEAF, np.int32), np.zeros(shape, np.int32)
    thresholds, outputs = np.zeros(shape), np.zeros(shape)
    shuffled = np.empty(len(residual), np.uint32)
    for row in range(len(shuffled)):
        shuffled[row] = row
    for tree in range(n_trees):
        _draw_bag(shuffled, in_bag, work.label, work.state)
        _fill(work.histograms[0], data, work.tally, residual, shuffled, in_bag)
        work.sums[0], work.counts[0] = work.histograms[0, SUM, -1], in_bag
        output = outputs[tree]
        for node in range(
            _grow_tree(data, work, residual, max_depth, columns[tree], thresholds[tree], lefts[tree])
        ):
            output[node] = rate * work.sums[node] / work.counts[node]
        for row in range(len(residual)):
            residual[row] -= output[uint64(work.label[row] >> 1)]
    return columns, thresholds, lefts, outputs


@compiled
def predict_forest(values: Array, columns: Array, thresholds: Array, lefts: Array, outputs: Array) -> Array:
    """The sum of the trees' outputs, for `values` with one row per column."""
    total, label = np.zeros(values.shape[1]), np.zeros(values.shape[1], np.int32)
    for tree in range(len(columns)):
        for node in range(columns.shape[1]):  # a parent always comes before its children
            if columns[tree, node] != LEAF:
                _relabel(label, values[columns[tree, node]], thresholds[tree, node], node, lefts[tree, node])
        output = outputs[tree]
        for row in range(len(total)):
            total[row] += output[uint64(label[row] >> 1)]
            label[row] = 0
    return total


@compiled
def offers_new_cuts(values: Array, order: Array) -> Array:
    """For each column, whether it can part the rows in a way that no other kept column can.

    A constant cannot, and nor can a column that only rises, or only falls, along another one.
    """
    kept = np.full(len(values), True)
    for j in range(len(values) - 1, -1, -1):
        for other in range(len(values)):
            if other != j and kept[other] and _is_monotone_in(values[j], values[other], order[other]):
                kept[j] = False
                break
    return kept


@helper
def _is_monotone_in(values: Array, guide: Array, order: Array) -> bool:
    rises = falls = False
    for k in range(1, len(order)):
        before, row = order[k - 1], order[k]
        if values[row] != values[before]:
            rises, falls = rises or values[row] > values[before], falls or values[row] < values[before]
            if (rises and falls) or guide[row] == guide[before]:
                return False
    return True
