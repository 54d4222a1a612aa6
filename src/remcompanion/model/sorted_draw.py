"""Drawing from a discrete distribution by walking down its sorted probabilities.

Equal probabilities keep the order that heapsort leaves them in. R samples that way, so its uniforms pick the same
items here.
"""

import numpy as np

from remcompanion.model.jit import strict_kernel


@strict_kernel
def draw_sorted(probabilities: np.ndarray, uniform: float) -> int:
    """The first item, from the likeliest down, at which the running sum reaches `uniform`.

    The walk seldom goes far, so only the largest values are sorted, and the heap is built only to settle a tie.
    """
    floor, reached, place = probabilities.max(), 0.0, 0
    ceiling = np.inf
    while ceiling > 0:
        floor = floor / 16 if floor > 1e-30 else 0.0
        items = np.flatnonzero((probabilities >= floor) & (probabilities < ceiling))
        values = probabilities[items]
        for i in np.argsort(-values):
            reached += values[i]
            if reached >= uniform:
                is_tied = (values == values[i]).sum() > 1
                return heapsort_order(probabilities)[place] if is_tied else items[i]
            place += 1
        ceiling = floor
    return heapsort_order(probabilities)[-1]  # rounding left the sum just short of the uniform


@strict_kernel
def heapsort_order(values: np.ndarray) -> np.ndarray:
    """The items in descending order, by the textbook heapsort on a min-heap."""
    heap, items = values.copy(), np.arange(len(values))
    for root in range(len(heap) // 2 - 1, -1, -1):
        _sift_down(heap, items, root, len(heap))
    for end in range(len(heap) - 1, 0, -1):
        heap[0], heap[end] = heap[end], heap[0]
        items[0], items[end] = items[end], items[0]
        _sift_down(heap, items, 0, end)
    return items


@strict_kernel
def _sift_down(heap: np.ndarray, items: np.ndarray, parent: int, size: int) -> None:
    value, item = heap[parent], items[parent]
    while 2 * parent + 1 < size:
        left = 2 * parent + 1
        child = left + int(heap[min(left + 1, size - 1)] < heap[left])
        if value <= heap[child]:
            break
        heap[parent], items[parent] = heap[child], items[child]
        parent = child
    heap[parent], items[parent] = value, item
