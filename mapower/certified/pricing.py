"""The Lagrangian bound: run the kernel on every channel, at one set of prices.

    g(price) = price . target + sum over m of the least phi_m in the box

lies under the total power of every feasible allocation in the box, for any prices >= 0. It still
does when each minimum is replaced by a bound under it.
"""

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from mapower.certified import kernel
from mapower.certified.problem import Box, Problem
from mapower.validation import FloatArray

ROUNDING = 1e-12
"""The bound is lowered by this fraction of price . target, to cover rounding."""

FIRST_WORK = 20_000
SLICE_WORK = 2_000_000
"""Work for each channel on the calling thread, then for each slice, in steps times L^2."""

COUNT = [0, 0.0]

class ChannelSearch:
    """The kernel's search of one channel, which can stop and go on."""

    def __init__(
        self,
        F: FloatArray,
        v: FloatArray,
        price: FloatArray,
        lower: FloatArray,
        upper: FloatArray,
        best: FloatArray,
        tolerance: float,
    ) -> None:
        self.arguments = F, v, price, lower, upper, best, tolerance
        depth = min(48 * len(v), 1024)
        self.boxes, self.bounds = np.empty((depth, 2, len(v))), np.empty(depth)
        # The tax is at least 1, so no minimiser sends more than its price.
        self.boxes[0] = lower, np.maximum(np.minimum(upper, price), lower)
        self.bounds[0] = -np.inf
        self.size, self.value, self.set_aside = 1, np.inf, np.inf

    def advance(self, steps: int) -> None:
        self.size, self.value, set_aside = kernel.search(
            *self.arguments, self.boxes, self.bounds, self.size, steps
        )
        self.set_aside = min(self.set_aside, set_aside)

    @property
    def bound(self) -> float:
        """A bound under phi on the whole box, true at any stage of the search."""
        waiting = self.bounds[: self.size].min() if self.size else np.inf
        return min(self.value, self.set_aside, waiting)


def price_exactly(problem, box, price, best, tolerance, refuted_below, go_on, threads: Executor|None):
    import time; t0=time.perf_counter()
    channels, links = problem.v.shape
    earned = float(price @ problem.target)
    tolerance = max(tolerance, 10 * ROUNDING * earned) / channels
    value, bound = earned, earned * (1 - ROUNDING)
    running = []
    for m in range(channels):
        search = ChannelSearch(problem.F[m], problem.v[m], price, box.lower[m], box.upper[m], best[m], tolerance)
        search.advance(FIRST_WORK // links**2 + 1)
        if search.size:
            running.append(search)
        else:
            value, bound = value + search.value, bound + search.bound
    steps = SLICE_WORK // links**2 + 1
    while (todo := [s for s in running if s.size]) and go_on():
        if value + sum(s.value for s in running) < refuted_below:
            break
        if threads: list(threads.map(lambda s: s.advance(steps), todo))
        else:
            for s in todo: s.advance(steps)
    COUNT[0]+=1; COUNT[1]+=time.perf_counter()-t0
    return value + sum(s.value for s in running), bound + sum(s.bound for s in running)
