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
def largest_gap(
    dominated: Array, sizes: Array, slots: Array, v: Array, kept: Array, order: Array
) -> int:
    """max over i of |#{Vⱼ ≤ Vᵢ} − #{−Vⱼ ≤ Vᵢ}|, among the kept rows j with xⱼ ≤ xᵢ.

    That gap is the number of negative less the number of positive Vⱼ with |Vⱼ| > |Vᵢ|, or with
    |Vⱼ| ≥ |Vᵢ| if Vᵢ is negative. ``order`` lists the rows by rising |V|, and ``sizes``
    counts the bits of each evaluation row, which its gap cannot exceed.
    """
    words = dominated.shape[1]
    negative, positive = np.zeros(words, np.uint64), np.zeros(words, np.uint64)
    largest, end = 0, len(order)
    while end > 0:
        start = end - 1
        while start > 0 and abs(v[order[start]]) - abs(v[order[start - 1]]) < TIE:
            start -= 1
        for ties_count in (False, True):
            for place in range(start, end):
                i = order[place]
                can_win = slots[i] >= 0 and sizes[slots[i]] > largest
                if can_win and kept[i] and (v[i] < -TIE) == ties_count:
                    bits, gap = dominated[slots[i]], np.int64(0)
                    for word in range(words):
                        gap += _popcount(bits[word] & negative[word])
                        gap -= _popcount(bits[word] & positive[word])
                    largest = max(largest, abs(int(gap)))
            if not ties_count:
                for place in range(start, end):
                    if kept[order[place]]:
                        _mark(negative if v[order[place]] < 0 else positive, order[place])
        end = start
    return largest
