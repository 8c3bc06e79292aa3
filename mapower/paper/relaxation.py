"""The convex relaxation (42) and (43): on a box of rates, replace log(e^r - 1) by its chord."""

import numpy as np
from numpy.typing import ArrayLike

from mapower.limits import Limits
from mapower.network import Network
from mapower.paper.conic import Answer, Outcome, PowerProgram
from mapower.paper.rates import rate_ceiling
from mapower.solution import RATE_TOLERANCE
from mapower.validation import FloatArray

FLOOR = 1e-3
"""The epsilon of (42): the least rate, in nats/symbol, since log(e^r - 1) has no chord from 0."""


def log_sinr_needed(rate: ArrayLike) -> FloatArray:
    """log(e^r - 1), the concave right side of the rate constraint in (41)."""
    r = np.asarray(rate, dtype=float)
    return np.asarray(r + np.log(-np.expm1(-r)))


def chord(rate: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> FloatArray:
    """The line of (43), which meets log(e^r - 1) at both edges and lies below it between them."""
    r, b, u = (np.asarray(x, dtype=float) for x in (rate, lower, upper))
    slope = (log_sinr_needed(u) - log_sinr_needed(b)) / np.where(u > b, u - b, 1.0)
    return np.asarray(log_sinr_needed(u) + slope * (r - u))


def first_box(network: Network, floor: float = FLOOR) -> tuple[FloatArray, FloatArray]:
    """The box of (42): from the floor to min(log(1 + budget / v), target).

    An edge whose upper end is below the floor is that one point.
    """
    upper = np.minimum(rate_ceiling(network), network.rate_target)
    return np.minimum(floor, upper), upper


class Relaxation(PowerProgram):
    """Problem (43), with the constraint lower <= r <= upper that the paper leaves unwritten."""

    def solve_in(self, lower: FloatArray, upper: FloatArray, limits: Limits) -> Answer:
        """Its value bounds the power of all rates in the box, if the outcome is ``SOLVED``."""
        if (upper.sum(axis=0) < self.network.rate_target * (1 - RATE_TOLERANCE)).any():
            return Answer(Outcome.INFEASIBLE)
        self.set_line(log_sinr_needed(lower[self.active]), log_sinr_needed(upper[self.active]))
        return super().solve_in(lower, upper, limits)
