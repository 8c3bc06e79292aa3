"""The numbers behind Figures 4 and 5, as plain data that JSON can hold. Powers are in watts.

No method has a time limit here, so a slow machine gives the same numbers as a fast one.
"""

from typing import Any

from mapower.files import load
from mapower.methods import solve
from mapower.network import Network
from mapower.published import data_path
from mapower.solution import Solution

Numbers = dict[str, Any]

GAP = 1e-6
"""The relative gap of the certified optimum: small beside the least excess that is drawn."""

SWEEPS = 6
"""How many sweeps of water-filling Figure 4 shows."""

FIGURE4 = {"a": "weak-2x2.toml", "b": "weak-4x3.toml", "c": "weak-6x5.toml"}
FIGURE5 = {"a": "weak-2x2.toml", "b": "strong-2x2.toml"}

PAPER_ITERATIONS = {"a": 146, "b": 137}
"""Where Algorithm 2 stops in the paper's Figure 5."""


def scenario(name: str, **changes: float) -> Network:
    """A published network, with any of its noise, power_budget and rate_target replaced."""
    network = load(data_path(name))
    fields = {key: getattr(network, key) for key in ("noise", "power_budget", "rate_target")}
    return Network(network.gain, **(fields | changes))


def _optimum(network: Network) -> Numbers:
    solution = solve(network, gap=GAP, time_limit=None)
    return {
        "links": network.links,
        "channels": network.channels,
        "status": solution.status.value,
        "optimum": solution.total_power,
    }


def _trace(solution: Solution) -> list[float | None]:
    """The totals up to sweep SWEEPS. An iteration that stops earlier stays where it is."""
    totals = [step.total_power for step in solution.history]
    return (totals + totals[-1:] * SWEEPS)[: SWEEPS + 1]


def figure4_panel(network: Network) -> Numbers:
    """Every line of one panel. The good start is silence, and the bad one the whole budget."""
    good = solve(network, "water-filling", time_limit=None, start=0.0)
    bad = solve(network, "water-filling", time_limit=None, start=network.power_budget)
    mapped = solve(network, "high-sinr", time_limit=None, through_rates=True)
    return _optimum(network) | {
        "algorithm1": solve(network, "algorithm1", time_limit=None).total_power,
        "high_sinr": solve(network, "high-sinr", time_limit=None).total_power,
        "high_sinr_through_11": mapped.total_power,
        "good_start": good.total_power,
        "bad_start": bad.total_power,
        "good_start_trace": _trace(good),
        "bad_start_trace": _trace(bad),
    }


def figure5_panel(network: Network, tolerance: float, floor: float, max_iterations: int) -> Numbers:
    """Algorithm 2's U_k and L_k for each k from 0. A bound that is still infinite is None."""
    options: Numbers = {"tolerance": tolerance, "floor": floor, "max_iterations": max_iterations}
    steps: Any = solve(network, "algorithm2", time_limit=None, **options).history
    return _optimum(network) | {
        "iterations": max(len(steps) - 1, 0),
        "upper_bounds": [step.total_power for step in steps],
        "lower_bounds": [step.floored_bound for step in steps],
    }


def figure4(noise: float = 0.01, power_budget: float = 1.5, rate_target: float = 0.6) -> Numbers:
    """Figure 4: the approximations and the optimum, at three sizes."""
    settings = {"noise": noise, "power_budget": power_budget, "rate_target": rate_target}
    panels = {
        letter: {"scenario": name} | figure4_panel(scenario(name, **settings))
        for letter, name in FIGURE4.items()
    }
    return {"figure": "figure4", "settings": settings, "panels": panels}


def figure5(
    noise: float = 0.01,
    power_budget: float = 1.5,
    rate_target: float = 0.6,
    tolerance: float = 0.001,
    floor: float = 0.001,
    max_iterations: int = 2000,
) -> Numbers:
    """Figure 5: Algorithm 2's bounds, until they are ``tolerance`` watts apart."""
    changes = {"noise": noise, "power_budget": power_budget, "rate_target": rate_target}
    search: Numbers = {"tolerance": tolerance, "floor": floor, "max_iterations": max_iterations}
    panels = {
        letter: {"scenario": name} | figure5_panel(scenario(name, **changes), **search)
        for letter, name in FIGURE5.items()
    }
    return {"figure": "figure5", "settings": changes | search, "panels": panels}
