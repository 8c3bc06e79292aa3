"""A second branch and bound, in the paper's rate domain, over the splits of the targets.

Where interference dwarfs the noise, scaling all powers changes almost nothing, and boxes of
powers are slow to close. With no budget they are not even bounded. Boxes of rates [b, u] suffer
from neither fault, though there are too many of them unless L (M - 1) is small.

By the Neumann series (21), the power (11) and its slopes all rise with every rate. So a box whose
least corner b is out of reach holds nothing, and the tangent at b lies under the total power.
"""

import math

import numpy as np

from mapower.certified.jit import compiled, inlined
from mapower.certified.problem import ROUNDING, Problem
from mapower.validation import FloatArray

MOST_SPLITS = 12
"""The search joins in when L (M - 1), the number of rates that are free, is at most this."""

SLICE_WORK = 100_000
"""Steps times M L^3 for each turn: about as long as one box of powers takes."""

CAPACITY = 20_000
"""Boxes on the stack. Until it is half full, each slice starts from the box of least bound."""

MOST_NATS = 400.0
"""Targets that add up to more could overflow (11), which would pass for being out of reach."""

MARGIN = 1e-13
"""Sums of rates are loosened by this fraction of the target, to cover rounding."""


@compiled("b1(f8[:,::1], f8[::1], f8[::1], f8[:,::1], f8[::1])")
def least_power(
    F: FloatArray, v: FloatArray, rate: FloatArray, inverse: FloatArray, p: FloatArray
) -> bool:
    """Write (I - D F)^-1 and the power (11) for one channel. False if rho(D F) >= 1.

    For this sign pattern, elimination needs no exchanges, and its pivots are all positive
    exactly when rho(D F) < 1.
    """
    links = len(v)
    for l in range(links):
        sinr = math.expm1(rate[l])
        for j in range(links):
            inverse[l, j] = (l == j) - sinr * F[l, j]
        p[l] = sinr * v[l]
    for k in range(links):
        pivot, inverse[k, k] = inverse[k, k], 1.0
        if pivot <= 0:
            return False
        p[k] /= pivot
        for j in range(links):
            inverse[k, j] /= pivot
        for l in range(links):
            if l != k:
                factor, inverse[l, k] = inverse[l, k], 0.0
                p[l] -= factor * p[k]
                for j in range(links):
                    inverse[l, j] -= factor * inverse[k, j]
    return True


@inlined
def achieve(
    F: FloatArray,
    v: FloatArray,
    budget: FloatArray,
    rate: FloatArray,
    inverse: FloatArray,
    p: FloatArray,
) -> float:
    """The total of (11) over all channels, or infinity if ``rate`` is out of reach."""
    total = 0.0
    for m in range(len(v)):
        if not least_power(F[m], v[m], rate[m], inverse[m], p[m]):
            return np.inf
        for l in range(v.shape[1]):
            if p[m, l] > budget[m, l]:
                return np.inf
            total += p[m, l]
    return total


@inlined
def reach(
    F: FloatArray, v: FloatArray, budget: FloatArray, inverse: FloatArray, p: FloatArray, l: int
) -> tuple[float, float]:
    """Raise link l's rate on one channel while the others keep theirs, from the power p.

    Returns the most that it can reach, and the slope of the total power as it sets out.
    """
    q, echo, total, extra = v[l], 0.0, 0.0, np.inf
    for j in range(len(v)):
        follows = inverse[j, l] / inverse[l, l]  # link j's extra watts for each of link l's
        q += F[l, j] * p[j]
        echo += F[l, j] * follows
        total += inverse[j, l]
        if follows > 0:
            extra = min(extra, (budget[j] * (1 + MARGIN) - p[j]) / follows)
    sinr = (p[l] + extra) / (q + echo * extra) if extra < np.inf else 1 / echo
    return math.log1p(sinr), total * (q + p[l])


@inlined
def cheapest_split(
    slope: FloatArray, b: FloatArray, u: FloatArray, target: float, rate: FloatArray
) -> float:
    """Raise one link's rates from b to its target, least slope first, and return the cost."""
    cost, missing = 0.0, target
    for m in range(len(b)):
        rate[m] = b[m]
        missing -= b[m]
    while missing > 0:
        best = -1
        for m in range(len(b)):
            if rate[m] < u[m] and (best < 0 or slope[m] < slope[best]):
                best = m
        if best < 0:
            break
        cost += slope[best] * min(missing, u[best] - b[best])
        rate[best] = min(b[best] + missing, u[best])
        missing -= u[best] - b[best]
    return cost


@inlined
def balance(b: FloatArray, u: FloatArray, target: float) -> float:
    """One link's rates add up to its target, which limits each by the others.

    Returns the largest fraction of an interval by which b rose, or -1 if they cannot add up.
    """
    short, spare = target * (1 + MARGIN), -target * (1 - MARGIN)
    for m in range(len(b)):
        short, spare = short - b[m], spare + u[m]
    if short < 0 or spare < 0:
        return -1.0
    risen = 0.0
    for m in range(len(b)):
        low, high = b[m], u[m]
        b[m], u[m] = max(low, high - spare), min(high, low + short)
        risen = max(risen, (b[m] - low) / (high - low + ROUNDING * target))
    return risen


@compiled(
    "Tuple((i8, f8))(f8[:,:,::1], f8[:,::1], f8[:,::1], f8[::1], f8[:,::1], f8, f8,"
    " f8[:,:,:,::1], f8[::1], i8, i8)"
)
def search(
    F: FloatArray,
    v: FloatArray,
    budget: FloatArray,
    target: FloatArray,
    best: FloatArray,
    cutoff: float,
    gap: float,
    boxes: FloatArray,
    bounds: FloatArray,
    size: int,
    work: int,
) -> tuple[int, float]:
    """Go depth first through the stack ``boxes[:size]``, for at most ``work`` steps.

    An allocation that lowers the cutoff is written to ``best``. Returns the new size, and the
    least bound of the boxes that this call set aside.
    """
    channels, links = v.shape
    inverse, p, slope, rate = (
        np.empty(F.shape),
        np.empty(v.shape),
        np.empty(v.shape),
        np.empty(v.shape),
    )
    set_aside = np.inf
    for _ in range(work):
        if size == 0:
            break
        size -= 1
        b, u = boxes[size, 0], boxes[size, 1]
        bound, risen = achieve(F, v, budget, b, inverse, p), 0.0
        for l in range(links):
            if bound < cutoff:
                for m in range(channels):
                    most, slope[m, l] = reach(F[m], v[m], budget[m], inverse[m], p[m], l)
                    u[m, l] = max(min(u[m, l], most), b[m, l])
                bound += cheapest_split(
                    slope[:, l], b[:, l], u[:, l], target[l] * (1 - MARGIN), rate[:, l]
                )
                rise = balance(b[:, l], u[:, l], target[l])
                bound, risen = (np.inf, 0.0) if rise < 0 else (bound, max(risen, rise))
        bounds[size] = max(bounds[size], bound)
        if bounds[size] >= cutoff:
            set_aside = min(set_aside, bounds[size])
            continue
        if risen > 0.2:
            size += 1
            continue

        widest, channel, link = 0.0, 0, 0
        for m in range(channels):
            for l in range(links):
                rate[m, l] *= 1 + ROUNDING
                width = (u[m, l] - b[m, l]) / target[l]
                if width > widest:
                    widest, channel, link = width, m, l
        total = achieve(F, v, budget, rate, inverse, p)
        if total * (1 - gap) < cutoff:
            cutoff = total * (1 - gap)
            for m in range(channels):
                for l in range(links):
                    best[m, l] = p[m, l]
        if widest < ROUNDING or size + 2 > len(bounds):
            set_aside = min(set_aside, bounds[size])
            continue
        for m in range(channels):
            for l in range(links):
                boxes[size + 1, 0, m, l], boxes[size + 1, 1, m, l] = b[m, l], u[m, l]
        middle = (b[channel, link] + u[channel, link]) / 2
        high = size + (rate[channel, link] > middle)  # the half with the cheapest split goes first
        boxes[high, 0, channel, link] = boxes[2 * size + 1 - high, 1, channel, link] = middle
        bounds[size + 1] = bounds[size]
        size += 2
    return size, set_aside


class RateSearch:
    """The search of one problem, a slice at a time. ``size`` is 0 when it has no more to do."""

    def __init__(self, problem: Problem) -> None:
        channels, links = problem.v.shape
        self.problem, self.target = problem, problem.target * (1 - ROUNDING)
        self.size, self.set_aside = 0, 0.0
        self.bounds = np.empty(CAPACITY)
        if 0 < links * (channels - 1) <= MOST_SPLITS and self.target.sum() <= MOST_NATS:
            self.boxes = np.empty((CAPACITY, 2, channels, links))
            self.boxes[0, 0], self.boxes[0, 1], self.bounds[0] = 0.0, self.target, 0.0
            self.size, self.set_aside = 1, np.inf

    def advance(self, cutoff: float, gap: float) -> FloatArray:
        """Do a slice of the work. Returns the best allocation that it found, or zeros."""
        problem, best = self.problem, np.zeros_like(self.problem.v)
        if self.size < CAPACITY / 2:
            pair = [int(self.bounds[: self.size].argmin()), self.size - 1]
            self.boxes[pair], self.bounds[pair] = self.boxes[pair[::-1]], self.bounds[pair[::-1]]
        work = SLICE_WORK // (problem.F.size * len(self.target))
        data = problem.F, problem.v, problem.budget, self.target
        self.size, set_aside = search(
            *data, best, cutoff, gap, self.boxes, self.bounds, self.size, work
        )
        self.set_aside = min(self.set_aside, set_aside)
        return best

    @property
    def bound(self) -> float:
        """A lower bound on problem (3), true at any stage."""
        return min(self.set_aside, self.bounds[: self.size].min()) if self.size else self.set_aside
