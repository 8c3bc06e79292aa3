"""Problem (8): replace log(1 + SINR) by log SINR, which makes problem (7) convex."""

import numpy as np

from mapower.limits import Limits
from mapower.network import Network
from mapower.paper.conic import PowerProgram, without_solving
from mapower.paper.rates import power_for, whole_box
from mapower.solution import Solution, conclude
from mapower.validation import InputError


def high_sinr(network: Network, limits: Limits, through_rates: bool = False) -> Solution:
    """Solve (8). Its powers give every link an SINR of at least 1 on every channel it can use.

    With ``through_rates``, those powers are dropped and (8)'s rates are mapped through (11).
    """
    if not isinstance(through_rates, bool | np.bool_):
        raise InputError(f"through_rates is {through_rates!r}, but must be True or False")
    if early := without_solving(network):
        return early
    program, (lower, upper) = PowerProgram(network), whole_box(network)
    program.set_line(lower[program.active], upper[program.active])
    outcome, rate, _ = program.solve_in(lower, upper, limits)
    message = f"problem (8) {outcome}"
    if rate is None:
        return conclude(network, None, message)
    if through_rates:
        return conclude(network, power_for(network, rate), f"{message} and mapped through (11)")
    # At (8)'s optimum SINR = e^r, so its powers are those that truly deliver log(1 + e^r).
    delivered = np.logaddexp(0, rate) * program.active
    return conclude(network, power_for(network, delivered), message)
