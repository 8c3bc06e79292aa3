"""Prove infeasibility in the rate domain, where a box is bounded even if a budget is not.

By Theorem 1 a channel's achievable rates are closed downwards, so a box of rates [b, u] whose
least corner b is out of reach holds nothing. Prices cannot always show this: with no budget, links
that take turns on a channel can meet any target on average.
"""

import math

import numpy as np

from mapower.certified.jit import compiled, inlined
from mapower.certified.problem import ROUNDING, Problem
from mapower.validation import FloatArray

LARGEST = 2e8
"""A step costs M L^3, and larger networks go without this search."""

SLICE_WORK = 200_000
DEPTH = 256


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
def reach(F: FloatArray, v: FloatArray, budget: FloatArray, b: FloatArray, u: FloatArray) -> bool:
    """Lower each u_l to the most that link l can get while the others keep b. False if none can."""
    links = len(v)
    inverse, p = np.empty((links, links)), np.empty(links)
    if not least_power(F, v, b, inverse, p):
        return False
    for l in range(links):
        if p[l] > budget[l]:
            return False
    for l in range(links):
        # As link l sends more and the others keep their rates, p moves along column l.
        q, echo, extra = v[l], 0.0, np.inf
        for j in range(links):
            follows = inverse[j, l] / inverse[l, l]
            q += F[l, j] * p[j]
            echo += F[l, j] * follows
            if follows > 0:
                extra = min(extra, (budget[j] * (1 + ROUNDING) - p[j]) / follows)
        sinr = (p[l] + extra) / (q + echo * extra) if extra < np.inf else 1 / echo
        if math.log1p(sinr) < u[l]:
            u[l] = math.log1p(sinr)
    return True


@compiled("i8(f8[:,:,::1], f8[:,::1], f8[:,::1], f8[::1], f8[:,:,:,::1], i8, i8)")
def search(
    F: FloatArray,
    v: FloatArray,
    budget: FloatArray,
    target: FloatArray,
    boxes: FloatArray,
    size: int,
    work: int,
) -> int:
    """Go depth first through ``boxes[:size]``. Returns the new size, or -1 on giving up."""
    channels, links = v.shape
    for _ in range(work):
        if size == 0:
            break
        b, u = boxes[size - 1, 0], boxes[size - 1, 1]
        possible = True
        for m in range(channels):
            possible = possible and reach(F[m], v[m], budget[m], b[m], u[m])
        widest, channel, link, shrunk = 0.0, 0, 0, False
        for l in range(links):
            # The rates add up to the target, which limits each by the others.
            short, spare = target[l], -target[l]
            for m in range(channels):
                short, spare = short - b[m, l], spare + u[m, l]
            room = min(short, spare) + 1e-13 * target[l]
            possible = possible and room >= 0
            for m in range(channels):
                low, high = b[m, l], u[m, l]
                b[m, l] = max(low, high - spare - 1e-13 * target[l])
                u[m, l] = min(high, low + short + 1e-13 * target[l])
                shrunk |= b[m, l] - low > 0.1 * (high - low) > ROUNDING * target[l]
                if (u[m, l] - b[m, l]) / target[l] > widest:
                    widest, channel, link = (u[m, l] - b[m, l]) / target[l], m, l
        if not possible:
            size -= 1
        elif not shrunk:
            if widest < ROUNDING or size == len(boxes):
                return -1
            for m in range(channels):
                for l in range(links):
                    boxes[size, 0, m, l], boxes[size, 1, m, l] = b[m, l], u[m, l]
            middle = (b[channel, link] + u[channel, link]) / 2
            u[channel, link] = boxes[size, 0, channel, link] = middle
            size += 1
    return size


class RateSearch:
    """The search of every split of the targets among the channels, a slice at a time."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.target = problem, problem.target * (1 - 100 * ROUNDING)
        self.cost = problem.F.size * len(self.target)
        self.size = 1 if self.cost <= LARGEST and problem.v.size <= 10_000 else -1
        if self.size > 0:
            self.boxes = np.empty((DEPTH, 2, *problem.v.shape))
            self.boxes[0, 0], self.boxes[0, 1] = 0.0, self.target

    def advance(self) -> None:
        """Do a slice of the work. ``size`` is then 0 if the network is proved infeasible."""
        if self.size > 0:
            data = self.problem.F, self.problem.v, self.problem.budget, self.target
            self.size = search(*data, self.boxes, self.size, SLICE_WORK // self.cost + 1)
