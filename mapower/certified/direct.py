"""What can be settled without a search: links on their own, and a single channel."""

import numpy as np

from mapower.certified.problem import ROUNDING, Problem
from mapower.certified.rate_search import least_power
from mapower.certified.taxed import fill
from mapower.validation import FloatArray

MOST_LINKS = 600
"""The elimination for one channel costs L^3 and cannot be interrupted, so it stops here."""


def hopeless_link(problem: Problem) -> str | None:
    """Name a link that misses its target even with no interference, if there is one."""
    capacity = np.log1p(problem.budget / problem.v).sum(axis=0)
    for l in np.flatnonzero(capacity < problem.target * (1 - ROUNDING)):
        return (
            f"link {problem.links[l]} gets only {capacity[l]:.6g} of its {problem.target[l]:.6g} "
            "nats/symbol at full power, even with no interference"
        )
    return None


def without_interference(problem: Problem) -> tuple[float, FloatArray, FloatArray]:
    """A lower bound, with its powers and prices: each link water-fills as if it were alone."""
    power, price = np.zeros_like(problem.v), np.zeros_like(problem.target)
    fill(np.zeros(problem.F.shape), problem.v, problem.budget, problem.target, power, price, 1, 0)
    missing = problem.target * (1 - ROUNDING) - np.log1p(power / problem.v).sum(axis=0)
    return float(power.sum() + price @ missing), power, price


def single_channel(problem: Problem) -> tuple[float, FloatArray] | str | None:
    """Theorem 1 for M = 1: every feasible allocation is at least (11) at the targets.

    Returns a lower bound with that power, or why there is none. None, if this does not apply.
    """
    channels, links = problem.v.shape
    if channels > 1 or links > MOST_LINKS:
        return None
    inverse, power = np.empty((links, links)), np.empty((1, links))
    if not least_power(
        problem.F[0], problem.v[0], problem.target * (1 - ROUNDING), inverse, power[0]
    ):
        return "the links interfere so much that no power suffices: rho(D F) >= 1 in Theorem 1"
    for l in np.flatnonzero(power[0] > problem.budget[0]):
        return (
            f"link {problem.links[l]} needs {power[0, l]:.6g} W to overcome the interference, "
            f"but its budget is {problem.budget[0, l]:.6g} W"
        )
    return (float(power.sum()), power) if np.isfinite(power.sum()) else None
