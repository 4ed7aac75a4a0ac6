"""A stable sort that allocates nothing. numba's own `argsort` takes three seconds to compile."""

from mscbench.arrays import Floats, Indices
from mscbench.compiling.jit import inner_kernel

RUN = 16  # so many entries are sorted by insertion, before any merging


@inner_kernel
def _precedes(first: float, second: float) -> bool:
    """Whether `first` sorts strictly before `second`. NaN comes last, as in numpy."""
    return (first < second) | ((first == first) & (second != second))


@inner_kernel
def sort_by_key(order: Indices, count: int, keys: Floats, spare: Indices) -> None:
    """Sort the first `count` indices in `order` by their `keys`. `spare` is room for as many."""
    for i in range(1, count):
        index, slot = order[i], i
        while slot % RUN and _precedes(keys[index], keys[order[slot - 1]]):
            order[slot] = order[slot - 1]
            slot -= 1
        order[slot] = index
    width = RUN
    while width < count:
        for middle in range(width, count, 2 * width):
            start, end = middle - width, min(middle + width, count)
            for i in range(width):
                spare[i] = order[start + i]
            left, right = 0, middle
            while left < width:  # what then remains of the right half is in its place
                slot = start + left + right - middle
                if right < end and _precedes(keys[order[right]], keys[spare[left]]):
                    order[slot] = order[right]
                    right += 1
                else:
                    order[slot] = spare[left]
                    left += 1
        width *= 2
