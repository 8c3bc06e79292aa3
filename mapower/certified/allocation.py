"""Find good allocations: taxed water-filling, finished by Newton steps on the rate equations."""

import numpy as np
from numpy.typing import ArrayLike

from mapower.certified.problem import ON_TARGET, Problem
from mapower.certified.taxed import fill
from mapower.limits import Limits
from mapower.network import Network
from mapower.solution import Solution, Step, conclude
from mapower.validation import FloatArray
from mapower.water_filling import MAX_SWEEPS, SETTLED, starting_power

NEAR = 1e-5
"""A local search hands over to Newton steps once no link moves by this fraction."""

NEWTON_STEPS = 12
NEWTON_WORK = 1e9
"""A Newton step costs M L^3. Above this, each link just scales its own rates onto its target."""

SLICE_WORK = 2e6
"""Gains visited between two looks at the clock."""


def sweeps_in_a_slice(problem: Problem, most: int) -> int:
    return min(max(int(SLICE_WORK / problem.F.size), 1), most)


def _newton_step(
    problem: Problem, power: FloatArray, q: FloatArray, shortfall: FloatArray
) -> FloatArray:
    """Gauss-Newton on the L rate equations, moving only powers strictly inside their limits.

    A link at its budget then reaches its target because the others back off.
    """
    # slope[m, l, j] is the derivative of link l's rate by the logarithm of power[m, j].
    free = np.where(power < problem.budget * (1 - 1e-9), power, 0.0)
    slope = -(power / q)[..., None] * problem.F + np.eye(len(shortfall))
    slope *= free[:, None, :] / ((q + power) * problem.target)[..., None]
    jacobian = slope.transpose(1, 0, 2).reshape(len(shortfall), -1)
    normal = jacobian @ jacobian.T + 1e-14 * np.eye(len(shortfall))
    try:
        return power + free * (np.linalg.solve(normal, shortfall) @ jacobian).reshape(power.shape)
    except np.linalg.LinAlgError:
        return power


def repair(problem: Problem, power: FloatArray, limits: Limits) -> FloatArray | None:
    """Move a nearly feasible allocation onto the targets, or return None."""
    newton = problem.F.size * len(problem.target) <= NEWTON_WORK
    for _ in range(NEWTON_STEPS if newton else MAX_SWEEPS):
        q = problem.interference(power)
        rate = np.log1p(power / q)
        shortfall = 1 - rate.sum(axis=0) / problem.target
        if not ON_TARGET < np.abs(shortfall).max() < 0.5 or limits.expired:
            return power if shortfall.max() <= ON_TARGET else None
        if newton:
            power = _newton_step(problem, power, q, shortfall)
        else:
            power = np.expm1(rate / (1 - shortfall)) * q
        power = np.clip(power, 0.0, problem.budget)
    return None


def local_search(
    problem: Problem, start: FloatArray, price: FloatArray, sweeps: int, limits: Limits
) -> tuple[FloatArray, FloatArray]:
    """Taxed water-filling from ``start``: the powers that it reaches, and their prices."""
    power, price = start.copy(), price.copy()
    data = problem.F, problem.v, problem.budget, problem.target
    at_once = sweeps_in_a_slice(problem, sweeps)
    for _ in range(0, sweeps, at_once):
        if limits.expired or fill(*data, power, price, at_once, NEAR) <= NEAR:
            break
    return power, price


class Incumbent:
    """The cheapest feasible allocation found so far."""

    def __init__(self, problem: Problem, limits: Limits) -> None:
        self.problem, self.limits = problem, limits
        self.power: FloatArray | None = None
        self.total = np.inf
        self.gap = limits.gap * (1 - 1e-6)  # so that rounding cannot leave the gap just open

    def offer(self, power: FloatArray, price: FloatArray) -> None:
        """Take ``power`` if it looks cheaper, once its missing rate is paid for at ``price``."""
        missing = self.problem.target - self.problem.rate(power).sum(axis=0)
        if power.sum() + price @ missing < self.total * (1 - self.gap / 100):
            self.take(power)

    def take(self, power: FloatArray) -> None:
        """Repair ``power``, and keep it if that works and it is cheaper."""
        repaired = repair(self.problem, np.minimum(power, self.problem.budget), self.limits)
        if repaired is not None and repaired.sum() < self.total:
            self.power, self.total = repaired, float(repaired.sum())

    @property
    def cutoff(self) -> float:
        """A box whose bound reaches this cannot improve the total by more than the gap."""
        return self.total * (1 - self.gap)


def taxed_water_filling(network: Network, limits: Limits, start: ArrayLike = 0.0) -> Solution:
    """The local method on its own, for networks too large to certify. It gives no bound.

    ``start`` is the first power, in watts: a scalar, (L,) or (M, L).
    """
    first = starting_power(network, start)
    problem = Problem.of(network)
    if not problem.links.size:
        return conclude(network, np.zeros(first.shape), "no link has a rate target")
    power = np.minimum(first.take(problem.links, axis=1), problem.budget)
    price = np.zeros_like(problem.target)
    history = [Step(float(power.sum()))]
    message = f"taxed water-filling had not settled after {MAX_SWEEPS} sweeps"
    with np.errstate(all="ignore"):
        for sweep in range(1, MAX_SWEEPS + 1):
            change = fill(problem.F, problem.v, problem.budget, problem.target, power, price, 1, 0)
            history.append(Step(float(power.sum())))
            if change <= SETTLED or limits.expired:
                ending = "settled" if change <= SETTLED else "reached the time limit"
                message = f"taxed water-filling {ending} after {sweep} sweeps"
                break
        repaired = repair(problem, power, limits)
    power = power if repaired is None else repaired
    return conclude(network, problem.in_network(power, network), message, history=history)
