"""A priority queue for compiled code. Stale entries stay in it, and the caller skips them."""

from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import by_reference, inlined
from geotransit.model import Array


@by_reference
class Heap(NamedTuple):
    """A binary heap. The caller keeps its size, so that the size stays in a register.

    `keys` and `items` are by place in the heap, from 1.
    """

    keys: Array
    items: Array


def empty_heap(room: int) -> Heap:
    """Make room for so many pushes.

    Parameters
    ----------
    room
        The most pushes in one search.

    Returns
    -------
    Heap
        An empty heap.
    """
    return Heap(np.empty(room + 2), np.empty(room + 2, np.int32))


@inlined
def push(heap: Heap, size: int, key: float, item: int) -> int:
    """Add an item, and return the new size.

    Parameters
    ----------
    heap
        The heap.
    size
        Its size.
    key
        What orders the item.
    item
        Its number.
    """
    one = np.uint64(1)
    at = np.uint64(size + 1)
    while at > one and heap.keys[at >> one] > key:
        heap.keys[at], heap.items[at] = heap.keys[at >> one], heap.items[at >> one]
        at >>= one
    heap.keys[at], heap.items[at] = key, item
    return size + 1


@inlined
def pop(heap: Heap, size: int) -> tuple[float, int, int]:
    """Remove the least item, and return its key, the item and the new size.

    Parameters
    ----------
    heap
        The heap.
    size
        Its size, which is above 0.
    """
    keys, items, one, last = heap.keys, heap.items, np.uint64(1), np.uint64(size)
    least, item, key, moved = keys[1], items[1], keys[last], items[last]
    at, child = one, np.uint64(2)
    while child < last:
        child += np.uint64(keys[child + one] < keys[child])
        if keys[child] >= key:
            break
        keys[at], items[at] = keys[child], items[child]
        at, child = child, child << one
    keys[at], items[at] = key, moved
    return least, item, size - 1
