"""A priority queue for a search whose keys only grow, and do not matter beyond some limit.

Items wait unsorted in buckets by their key, and only the bucket whose turn it is goes into a heap.
So the heap stays small, and most stale items never enter it. The order is exact.
"""

from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import by_reference, inlined
from geotransit.compute.heap import Heap, empty_heap, push
from geotransit.model import Array

_ITEMS_PER_BUCKET = 16
_OPEN, _USED = range(2)


@by_reference
class Buckets(NamedTuple):
    """By bucket its `last` entry, or -1. By entry its key, its item, and the entry `before` it.

    `state` holds the bucket that is in the heap, and the number of entries so far. The caller keeps
    the heap's size.
    """

    per_key: float
    last: Array
    keys: Array
    items: Array
    before: Array
    state: Array
    heap: Heap


def empty_buckets(items: int, room: int, limit: float) -> Buckets:
    """Make room for so many pushes of so many items. Keys well over `limit` are dropped.

    Parameters
    ----------
    items
        How many different items there are.
    room
        The most pushes in one search.
    limit
        The greatest key that matters.

    Returns
    -------
    Buckets
        An empty queue.
    """
    count = items // _ITEMS_PER_BUCKET + 1
    return Buckets(
        count / limit,
        np.full(count + 1, -1, np.int32),
        np.empty(room),
        np.empty(room, np.int32),
        np.empty(room, np.int32),
        np.zeros(2, np.int64),
        empty_heap(room),
    )


@inlined
def enqueue(queue: Buckets, size: int, key: float, item: int) -> int:
    """Add an item, and return the heap's new size.

    Parameters
    ----------
    queue
        The queue.
    size
        The heap's size.
    key
        What orders the item.
    item
        Its number.
    """
    place = key * queue.per_key
    if place < queue.state[_OPEN] + 1:
        return push(queue.heap, size, key, item)
    if place < len(queue.last):
        bucket, entry = np.uint64(place), np.uint64(queue.state[_USED])
        queue.keys[entry], queue.items[entry] = key, item
        queue.before[entry], queue.last[bucket] = queue.last[bucket], entry
        queue.state[_USED] += 1
    return size


@inlined
def refill(queue: Buckets, done: Array) -> int:
    """Fill the empty heap with the next items that are not `done`, and return its size.

    At 0 the queue is empty, and ready for another search.

    Parameters
    ----------
    queue
        The queue.
    done
        A mask of the items to skip.
    """
    size = 0
    for bucket in range(queue.state[_OPEN] + 1, len(queue.last)):
        entry, queue.last[bucket] = queue.last[bucket], -1
        while entry >= 0:
            at = np.uint64(entry)
            if not done[np.uint32(queue.items[at])]:
                size = push(queue.heap, size, queue.keys[at], queue.items[at])
            entry = queue.before[at]
        if size:
            queue.state[_OPEN] = bucket
            return size
    queue.state[_OPEN] = queue.state[_USED] = 0
    return 0
