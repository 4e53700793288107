"""A binary heap of nodes in fixed arrays, since `heapq` would allocate."""

from typing import NamedTuple

from wdnopt_core import Floats, Ints
from wdnopt_numerics.compiling import inlined


class Heap(NamedTuple):
    priority: Floats
    node: Ints
    length: Ints
    """One number: how many are queued."""


@inlined
def push(heap: Heap, priority: float, node: int) -> None:
    place = heap.length[0]
    heap.length[0] += 1
    while place and priority < heap.priority[(place - 1) // 2]:
        above = (place - 1) // 2
        heap.priority[place], heap.node[place] = heap.priority[above], heap.node[above]
        place = above
    heap.priority[place], heap.node[place] = priority, node


@inlined
def pop(heap: Heap) -> int:
    """The node of least priority."""
    first: int = heap.node[0]
    heap.length[0] -= 1
    last, place = heap.length[0], 0
    while 2 * place + 1 < last:
        below = 2 * place + 1
        if below + 1 < last and heap.priority[below + 1] < heap.priority[below]:
            below += 1
        if heap.priority[last] <= heap.priority[below]:
            break
        heap.priority[place], heap.node[place] = heap.priority[below], heap.node[below]
        place = below
    heap.priority[place], heap.node[place] = heap.priority[last], heap.node[last]
    return first
