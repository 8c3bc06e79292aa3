"""Shrink a box of powers without losing an optimum, by reasoning from the constraints.

At an optimum every link meets its target exactly: a link with rate to spare could send less,
which costs less and harms nobody.
"""

import numpy as np

from mapower.certified.problem import Box, Problem

MARGIN = 1e-9
"""Each deduction is loosened by this fraction, to cover rounding."""

ROUNDS = 8


def _others(x):
    return x.sum(axis=0) - x

def tighten(problem: Problem, box: Box, most_power: float) -> Box | None:
    lower, upper = box
    target = problem.target
    for _ in range(ROUNDS):
        q_low, q_high = problem.interference(lower), problem.interference(np.minimum(upper, 1e150))
        least = np.log1p(lower / q_high)
        most = np.minimum(np.log1p(upper / q_low), target)
        needed = np.expm1(np.maximum(target * (1 - MARGIN) - _others(most), 0))
        allowed = np.expm1(target * (1 + MARGIN) - _others(least))
        new_lower = np.maximum(lower, needed * q_low)
        new_upper = np.minimum(upper, allowed * q_high)
        new_upper = np.minimum(new_upper, lower + most_power * (1 + MARGIN) - lower.sum())
        if needed.any():
            room = np.where(needed > 0, upper / needed * (1 + MARGIN) - q_low, np.inf)
            new_upper = np.fmin(new_upper, lower + np.fmin.reduce(room[..., None] / problem.F, axis=1))
        if (new_lower > new_upper).any():
            return None
        shrunk = (new_upper - new_lower < 0.9 * (upper - lower)).any()
        lower, upper = new_lower, new_upper
        if not shrunk:
            break
    return Box(lower, upper)
