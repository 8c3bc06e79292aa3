"""Split a box where its mixture shares time, which problem (3) does not allow."""

import numpy as np

from mapower.certified.master import Mixture
from mapower.certified.node import Node
from mapower.certified.problem import Box, Problem
from mapower.validation import FloatArray

Cut = tuple[int, int, float]
"""A channel, a link, and the power at which to cut."""


def _halfway(low: FloatArray, high: FloatArray, v: FloatArray) -> FloatArray:
    """The power half way between two others, as measured by the rate that it would give alone."""
    return low + (high - low) / (1 + np.sqrt((v + high) / (v + low)))


def _cut_mixture(problem: Problem, node: Node, mixture: Mixture, negligible: float) -> Cut | None:
    """On the channel that gains most by mixing, separate the powers of the most spread link."""
    mean = mixture.mean(mixture.power)
    gain = (mixture.mean(problem.rate(mixture.power)) - problem.rate(mean)) @ node.price
    m = int(gain.argmax())
    l = int(mixture.mean(np.abs(mixture.power - mean))[m].argmax())
    used = mixture.power[mixture.weight[:, m] > 0, m, l]
    cut = float(_halfway(used.min(), used.max(), problem.v[m, l]))
    return (m, l, cut) if gain[m] > negligible and used.min() < cut < used.max() else None


def _cut_widest(problem: Problem, box: Box) -> Cut | None:
    """With no mixture to go by, halve the widest interval. This alone would end the search."""
    upper = np.where(np.isinf(box.upper), 16 * (box.lower + problem.v), box.upper)
    q = problem.interference(box.lower)
    # A power's width counts by what it can change: its own rate, and what the others hear.
    own = 1 / ((q + box.lower) * problem.target)
    heard = np.einsum("mlj,ml->mj", problem.F, (box.upper > 0) / q)
    width = (upper - box.lower) * (own + heard)
    m, l = (int(i) for i in np.unravel_index(width.argmax(), width.shape))
    cut = float(_halfway(box.lower, upper, problem.v)[m, l])
    return (m, l, cut) if width[m, l] > 1e-12 and box.lower[m, l] < cut < upper[m, l] else None


def _twins(problem: Problem, box: Box, m: int) -> np.ndarray:
    """The channels that could swap places with channel m: the same data and the same limits."""
    same = np.flatnonzero((problem.v == problem.v[m]).all(axis=1))
    for values in (problem.F, problem.budget, *box):
        same = same[(values[same] == values[m]).reshape(len(same), -1).all(axis=1)]
    return same


def branch(problem: Problem, node: Node, mixture: Mixture | None, gap: float) -> list[Node]:
    """Two nodes that between them hold an optimum of this one. None, if it is too small to cut.

    If the link sends more than the cut on any twin of the channel, a swap puts that on the
    channel itself. So the low child may cap all the twins at once.
    """
    where = mixture and _cut_mixture(problem, node, mixture, 1e-3 * gap * node.bound)
    where = where or _cut_widest(problem, node.box)
    if where is None:
        return []
    m, l, cut = where
    lower, upper = node.box.lower.copy(), node.box.upper.copy()
    lower[m, l] = upper[_twins(problem, node.box, m), l] = cut
    boxes = Box(node.box.lower, upper), Box(lower, node.box.upper)
    return [Node(node.bound, box, node.price, node.columns) for box in boxes]
