"""The counts of Chen and Tripathi's statistic, on the relation xⱼ ≤ xᵢ kept as bits."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..compiling import compiled, compiled_part

TIE = 1e-11  # in standard units: equal rows of x must tie, however BLAS rounds their indexes


@compiled_part
def _popcount(word: np.uint64) -> np.int64:
    # LLVM recognises this form, and emits the processor's own instruction.
    word = word - ((word >> np.uint64(1)) & np.uint64(0x5555555555555555))
    pairs = np.uint64(0x3333333333333333)
    word = (word & pairs) + ((word >> np.uint64(2)) & pairs)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56))


@compiled_part
def _mark(bits: Array, row: int) -> None:
    bits[row >> 6] |= np.uint64(1) << np.uint64(row & 63)


@compiled
def narrow(dominated: Array, column: Array, order: Array, slots: Array) -> None:
    """Clear the bit of every row that exceeds an evaluation row in this column.

    ``slots`` gives each row's place in ``dominated``, or -1 if it is not evaluated.
    """
    seen = np.zeros(dominated.shape[1], np.uint64)
    ahead = 0
    for i in order:
        if slots[i] >= 0:
            while ahead < len(order) and column[order[ahead]] <= column[i]:
                _mark(seen, order[ahead])
                ahead += 1
            bits = dominated[slots[i]]
            for word in range(len(seen)):
                bits[word] &= seen[word]


@compiled
def count_bits(dominated: Array) -> Array:
    sizes = np.zeros(len(dominated), np.int64)
    for i in range(len(dominated)):
        for word in dominated[i]:
            sizes[i] += _popcount(word)
    return sizes


@compiled
def sweep(v: Array, kept: Array, order: Array) -> Array:
    """The steps that find each #{Vⱼ ≤ Vᵢ} − #{−Vⱼ ≤ Vᵢ}: j to count row j, and ~i to read at i.

    That gap is the number of negative less the number of positive Vⱼ with |Vⱼ| > |Vᵢ|, or with
    |Vⱼ| ≥ |Vᵢ| if Vᵢ is negative. ``order`` lists the rows by rising |V|.
    """
    steps, n_steps, end = np.empty(2 * len(order), np.int64), 0, len(order)
    while end > 0:
        start = end - 1
        while start > 0 and abs(v[order[start]]) - abs(v[order[start - 1]]) < TIE:
            start -= 1
        for stage in range(3):  # read before the ties are counted, count them, read after
            for place in range(start, end):
                i = order[place]
                if kept[i] and (stage == 1 or (v[i] < -TIE) == (stage == 2)):
                    steps[n_steps] = i if stage == 1 else ~i
                    n_steps += 1
        end = start
    return steps[:n_steps]


@compiled
def largest_gap(dominated: Array, sizes: Array, slots: Array, steps: Array, v: Array) -> int:
    """Among the rows j with xⱼ ≤ xᵢ. ``sizes`` counts those, and no gap can exceed it."""
    words = dominated.shape[1]
    negative, positive = np.zeros(words, np.uint64), np.zeros(words, np.uint64)
    largest = 0
    for step in steps:
        if step >= 0:
            _mark(negative if v[step] < 0 else positive, step)
        elif slots[~step] >= 0 and sizes[slots[~step]] > largest:
            bits, gap = dominated[slots[~step]], np.int64(0)
            for word in range(words):
                gap += _popcount(bits[word] & negative[word])
                gap -= _popcount(bits[word] & positive[word])
            largest = max(largest, abs(int(gap)))
    return largest


@compiled
def largest_weighted_gap(dominated: Array, slots: Array, steps: Array, v: Array, w: Array) -> float:
    """The same with weights, for which each row's bit must be visited."""
    words, one = dominated.shape[1], np.uint64(1)
    counted, signed = np.zeros(words, np.uint64), np.zeros(len(w))
    largest = 0.0
    for step in steps:
        if step >= 0:
            _mark(counted, step)
            signed[step] = w[step] if v[step] < 0 else -w[step]
        elif slots[~step] >= 0:
            bits, gap = dominated[slots[~step]], 0.0
            for word in range(words):
                left = bits[word] & counted[word]
                while left:
                    gap += signed[64 * word + _popcount(~left & (left - one))]  # its lowest bit
                    left &= left - one
            largest = max(largest, abs(gap))
    return largest


@compiled
def largest_gap_on_line(ranks: Array, steps: Array, v: Array, w: Array) -> float:
    """Among the rows of lower or equal rank, whose sum a Fenwick tree keeps."""
    tree, largest = np.zeros(len(ranks) + 1), 0.0
    for step in steps:
        if step >= 0:
            node = ranks[step] + 1
            while node < len(tree):
                tree[node] += w[step] if v[step] < 0 else -w[step]
                node += node & -node
        else:
            node, gap = ranks[~step] + 1, 0.0
            while node > 0:
                gap += tree[node]
                node -= node & -node
            largest = max(largest, abs(gap))
    return largest
