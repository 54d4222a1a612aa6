"""R's default random stream and its way to sample, so that the paper's seeds give the paper's histories."""

import math

import numpy as np
from scipy.special import ndtri

from remcompanion.model.jit import strict_kernel

_LOG_2 = math.log(2)
_PARTIAL_SUMS = np.cumsum([_LOG_2**i / math.factorial(i) for i in range(1, 17)]).tolist()


class RRandom:
    """The Mersenne Twister as `set.seed` starts it, with R's ways of turning uniforms into other draws."""

    def __init__(self, seed: int) -> None:
        scrambled = []
        for _ in range(51 + 624):
            seed = (69069 * seed + 1) % 2**32
            scrambled.append(seed)
        self._twister = np.random.MT19937()
        key = np.array(scrambled[51:], np.uint32)
        self._twister.state = {"bit_generator": "MT19937", "state": {"key": key, "pos": 624}}

    def uniform(self) -> float:
        return self._twister.random_raw() * 2.3283064365386963e-10

    def normal(self) -> float:
        """By inversion, with two uniforms for precision in the tails."""
        return float(ndtri((int(2**27 * self.uniform()) + self.uniform()) / 2**27))

    def exponential(self) -> float:
        """Algorithm SA of Ahrens and Dieter (1972)."""
        whole, u = 0.0, 2 * self.uniform()
        while u <= 1:
            whole, u = whole + _LOG_2, 2 * u
        u -= 1
        if u <= _LOG_2:
            return whole + u
        count = next(k for k, bound in enumerate(_PARTIAL_SUMS, start=1) if u <= bound)
        return whole + _LOG_2 * min(self.uniform() for _ in range(count))

    def index_below(self, n: int) -> int:
        """By rejection, for n up to 2^15."""
        mask = (1 << (n - 1).bit_length()) - 1
        while (index := int(65536 * self.uniform()) & mask) >= n:
            pass
        return index

    def permutation(self, n: int) -> list[int]:
        pool, order = list(range(n)), []
        while pool:
            index = self.index_below(len(pool))
            order.append(pool[index])
            pool[index] = pool[-1]
            pool.pop()
        return order


@strict_kernel
def draw_sorted(probabilities: np.ndarray, uniform: float) -> int:
    """The first item, from the likeliest down, at which the running sum reaches `uniform`.

    As in R, equal probabilities keep the order that heapsort leaves them in. The walk seldom goes far, so only the
    largest values are sorted, and the heap is built only to settle a tie.
    """
    floor, ceiling, reached, place = probabilities.max(), np.inf, 0.0, 0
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
