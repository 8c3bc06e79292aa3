"""Problem (3) in the form that the solver works on."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mapower.network import Network
from mapower.validation import FloatArray

ON_TARGET = 1e-12
"""The solver accepts an allocation whose rates fall short by at most this fraction."""

ROUNDING = 1e-11
"""Every bound is proved for targets lowered by this fraction, which covers rounding."""


class Box(NamedTuple):
    """Limits on every power, each of shape (M, L)."""

    lower: FloatArray
    upper: FloatArray


class Columns(NamedTuple):
    """K choices of powers for each channel, with their rates. Both have shape (K, M, L)."""

    power: FloatArray
    rate: FloatArray


@dataclass(frozen=True)
class Problem:
    """F and v of (4) and (5), the budgets and the targets, for the links that have a target.

    An idle link is left out, since its best power is zero. Powers stay in watts: every
    tolerance in the solver is relative.
    """

    F: FloatArray
    v: FloatArray
    budget: FloatArray
    target: FloatArray
    links: np.ndarray
    """The network's number for each link kept."""

    @classmethod
    def of(cls, network: Network) -> "Problem":
        links = np.flatnonzero(network.rate_target)
        budget = np.where(network.usable, network.power_budget, 0.0)
        F = network.F if len(links) == network.links else network.F.take(links, axis=1)
        v, budget, target = (x.take(links, -1) for x in (network.v, budget, network.rate_target))
        return cls(F.take(links, axis=2), v, budget, target, links)

    def interference(self, power: FloatArray) -> FloatArray:
        """q = F p + v, for powers of shape (..., M, L)."""
        return (self.F @ power[..., None])[..., 0] + self.v

    def rate(self, power: FloatArray) -> FloatArray:
        """Equations (2) and (9), for powers of shape (..., M, L)."""
        return np.log1p(power / self.interference(power))

    def columns(self, power: FloatArray) -> Columns:
        return Columns(power, self.rate(power))

    def in_network(self, power: FloatArray, network: Network) -> FloatArray:
        """Put the idle links back."""
        full = np.zeros(network.noise.shape)
        full[:, self.links] = power
        return full
