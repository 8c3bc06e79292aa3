"""The master problem: a linear program that mixes known powers, and so suggests prices.

A column is a choice of powers for one channel, with its cost and its L rates. The program
finds the cheapest mixture that meets the targets, and the duals of its rate rows are prices.
No proof rests on it: any prices give a true bound.

With many channels, neighbours are grouped and a column spans a group. The program then keeps
its size, and the time grows in proportion to M.
"""

from typing import NamedTuple

import highspy
import numpy as np

from mapower.certified.problem import Columns, Problem
from mapower.validation import FloatArray

MOST_GROUPS = 32

_OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "simplex_strategy": 4,  # primal: new columns leave the last basis feasible
    "simplex_scale_strategy": 0,
    "simplex_iteration_limit": 20_000,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}


class Mixture(NamedTuple):
    """A solution of the master problem."""

    value: float
    price: FloatArray
    short: np.ndarray
    """Which links buy rate from their slack column."""
    weight: FloatArray
    power: FloatArray
    """(K, M) and (K, M, L): each channel's columns in use, heaviest first."""

    def mean(self, values: FloatArray) -> FloatArray:
        """The weighted mean over the columns of something of shape (K, M, L)."""
        return np.einsum("km,kml->ml", self.weight, values)


class Master:
    """One warm HiGHS model. Its columns are kept in layers, each a full (M, L) allocation."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        channels, links = problem.v.shape
        self.groups = min(channels, MOST_GROUPS)
        self.group_of = np.arange(channels) * self.groups // channels
        self.group_starts = np.searchsorted(self.group_of, np.arange(self.groups))
        self.rate_rows = np.arange(links, dtype=np.int32)
        self.highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self.highs.setOptionValue(name, value)

    def reset(self, scale: float, slack_price: FloatArray) -> None:
        """Start again with only slack columns. Costs are divided by ``scale`` watts."""
        links, none = len(self.rate_rows), np.zeros(0, np.int32)
        self.scale = scale
        self.power = np.empty((0, *self.problem.v.shape))
        self.cost, self.rate = np.empty((0, self.groups)), np.empty((0, self.groups, links))
        self.in_model = np.empty((0, self.groups), bool)
        self.duals: tuple[FloatArray, FloatArray] | None = None
        self.highs.clearModel()
        ones = np.ones(links + self.groups)
        most = np.concatenate([np.full(links, np.inf), ones[links:]])
        self.highs.addRows(len(ones), ones, most, 0, none, none, np.zeros(0))
        self._add_columns(ones[:links], self.rate_rows[:, None], ones[:links])
        self.set_slack_price(slack_price)

    def set_slack_price(self, price: FloatArray) -> None:
        """Let each link buy rate at this price, which is then the highest that its dual can be."""
        cost = price * self.problem.target / self.scale
        self.highs.changeColsCost(len(cost), self.rate_rows, cost)

    def _add_columns(self, cost: FloatArray, rows: np.ndarray, entries: FloatArray) -> None:
        count, length = rows.shape
        starts = np.arange(0, rows.size, length, dtype=np.int32)
        bounds = np.zeros(count), np.full(count, np.inf)
        self.highs.addCols(count, cost, *bounds, rows.size, starts, rows.ravel(), entries.ravel())

    def add(self, columns: Columns, price: FloatArray) -> int:
        """Add those columns of the (K, M, L) layers that are distinct and can lower the cost."""
        power, rate = columns
        cost = power.sum(axis=2)
        if self.groups < len(self.group_of):
            cost, rate = (np.add.reduceat(x, self.group_starts, axis=1) for x in (cost, rate))
        value = cost - rate @ price
        wanted = np.ones(value.shape, bool)
        if self.duals:
            # Descents often end at the same point. Those have the same value, so keep the first.
            alike = np.abs(value[:, None] - value) < 1e-9 * self.scale
            wanted = alike.argmax(axis=1) == np.arange(len(value))[:, None]
            wanted &= cost - rate @ self.duals[0] < self.duals[1] - 1e-9 * self.scale
        group = wanted.nonzero()[1]
        links = len(price)
        rows, entries = (
            np.empty((len(group), links + 1), np.int32),
            np.ones((len(group), links + 1)),
        )
        rows[:, :links], rows[:, links] = self.rate_rows, links + group
        entries[:, :links] = rate[wanted] / self.problem.target
        self._add_columns(cost[wanted] / self.scale, rows, entries)
        self.power = np.concatenate([self.power, power])
        self.cost, self.rate = np.concatenate([self.cost, cost]), np.concatenate([self.rate, rate])
        self.in_model = np.concatenate([self.in_model, wanted])
        return len(group)

    def _ranked(self, key: FloatArray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """An index into the layers: on each channel, the ``count`` columns of least key."""
        return key.argsort(axis=0, kind="stable")[:count, self.group_of], np.arange(
            len(self.group_of)
        )

    def cheapest(self, price: FloatArray, count: int) -> FloatArray:
        """The ``count`` columns of least priced cost on each channel, as layers."""
        return self.power[self._ranked(self.cost - self.rate @ price, count)]

    def solve(self, seconds: float) -> Mixture | None:
        """The cheapest mixture, or None if HiGHS cannot find it in that time."""
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + seconds)
        for _ in range(2):
            self.highs.run()
            if self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                break
            self.highs.clearSolver()  # near-equal columns can spoil a warm basis
        else:
            return None
        links, solution = len(self.rate_rows), self.highs.getSolution()
        used, duals = np.array(solution.col_value), np.array(solution.row_dual) * self.scale
        price = np.maximum(duals[:links], 0) / self.problem.target
        self.duals = price, duals[links:]
        weight = np.zeros(self.in_model.shape)
        weight[self.in_model] = np.maximum(used[links:], 0)
        layer, channel = self._ranked(-weight, (weight > 0).sum(axis=0).max())
        value = self.highs.getObjectiveValue() * self.scale
        return Mixture(
            value,
            price,
            used[:links] > 1e-9,
            weight[layer, self.group_of],
            self.power[layer, channel],
        )
