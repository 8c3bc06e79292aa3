"""Branch and bound over boxes of powers: the certified solver's outer loop.

Some box, waiting or finished, always holds an optimum. So the least of their bounds is a bound
on problem (3), at whatever moment the search stops.
"""

import math
import os
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from numbers import Integral

import numpy as np

from mapower.certified import direct
from mapower.certified.allocation import Incumbent, local_search, sweeps_in_a_slice
from mapower.certified.branching import branch
from mapower.certified.frontier import Frontier
from mapower.certified.node import LOCAL_SWEEPS, Bounder, Node
from mapower.certified.problem import Box, Problem
from mapower.certified.progress import Progress
from mapower.certified.rate_search import RateSearch
from mapower.certified.tighten import ROUNDS, tighten
from mapower.limits import Limits
from mapower.network import Network
from mapower.solution import Solution, Step, conclude
from mapower.validation import InputError

LARGEST_POWER = 1e100
"""A box that needs more watts than this is left undecided, before anything overflows."""

FIRST_SWEEPS = 100
PROGRAMS_IN_A_TURN = 16


class Search:
    """The state of one solve."""

    def __init__(self, problem: Problem, limits: Limits, progress: Progress) -> None:
        self.problem, self.limits, self.progress = problem, limits, progress
        self.incumbent = Incumbent(problem, limits)
        self.frontier, self.rates = Frontier(), RateSearch(problem)
        self.current: Node | None = None
        self.finished = math.inf  # the least bound of a finished box
        self.explored = 0
        self.history: list[Step] = []

    @property
    def bound(self) -> float:
        """A lower bound on problem (3). Infinite once the problem is proved infeasible."""
        current = self.current.bound if self.current else math.inf
        return max(min(self.finished, self.frontier.bound, current), self.rates.bound)

    def keep_going(self) -> bool:
        seconds = self.limits.elapsed
        if self.progress.due(seconds):
            self.progress.show(seconds, self.bound, self.incumbent.total)
        return seconds < self.limits.time_limit

    def record(self, *, always: bool = False) -> None:
        """Add to the history when a bound has moved by 1% of the gap, so that it stays short."""
        bound, total = self.bound, self.incumbent.total
        step = Step(total if total < math.inf else None, bound if bound < math.inf else None)
        if self.history and not always:
            last = self.history[-1]
            moved = bound - (last.lower_bound or 0.0) > 0.01 * min(total - bound, bound)
            if not moved and step.total_power == last.total_power:
                return
        if [step] != self.history[-1:]:
            self.history.append(step)

    def run(self, threads: Executor | None) -> str:
        """Search until the gap closes or the time is up, and say why it ended."""
        problem, incumbent = self.problem, self.incumbent
        one_channel = direct.single_channel(problem)
        if reason := direct.hopeless_link(problem) or (
            isinstance(one_channel, str) and one_channel
        ):
            return reason
        bound, alone, least_price = direct.without_interference(problem)
        if isinstance(one_channel, tuple):
            bound, power, price = max(bound, one_channel[0]), one_channel[1], least_price
        else:
            nothing = np.zeros_like(alone)
            sweeps = max(sweeps_in_a_slice(problem, FIRST_SWEEPS), LOCAL_SWEEPS)
            power, price = local_search(problem, nothing, nothing[0], sweeps, self.limits)
        incumbent.take(power)
        if incumbent.power is None:
            power, price = alone, least_price
        self.frontier.push(
            Node(bound, Box(np.zeros_like(alone), problem.budget), price, power[None])
        )
        self.record()

        bounder = Bounder(problem, incumbent, least_price, self.keep_going, threads)
        turns = 0
        while self.frontier or self.rates.size:
            if not self.keep_going() or self.bound >= incumbent.cutoff:
                break
            # The two searches share the effort, counted in steps so that the answer is repeatable.
            rates_are_behind = turns < self.explored + bounder.programs // PROGRAMS_IN_A_TURN
            if self.rates.size and (rates_are_behind or not self.frontier):
                turns += 1
                incumbent.take(self.rates.advance(incumbent.cutoff, incumbent.gap))
            else:
                self.explore(self.frontier.pop(), bounder)
            self.record()
        return self.ending()

    def explore(self, node: Node, bounder: Bounder) -> None:
        """Finish a node, or replace it by two."""
        self.current, children = node, []
        if node.bound < self.incumbent.cutoff:
            self.explored += 1
            rounds = sweeps_in_a_slice(self.problem, ROUNDS)
            box = tighten(self.problem, node.box, self.incumbent.total, rounds)
            if box is None:
                node.bound = math.inf
            elif 0 < node.bound < LARGEST_POWER and box.lower.sum() < LARGEST_POWER:
                node = self.current = replace(node, box=box)
                mixture = bounder.improve(node)
                if node.bound >= node.dearest:
                    node.bound = math.inf
                elif node.bound < self.incumbent.cutoff and self.keep_going():
                    children = branch(self.problem, node, mixture, self.limits.gap)
        for child in children:
            self.frontier.push(child)
        if not children:
            self.finished = min(self.finished, node.bound)
        self.current = None

    def ending(self) -> str:
        boxes = f"{self.explored} box{'' if self.explored == 1 else 'es'}"
        if self.bound == math.inf:
            return "each link could meet its target alone, but their interference rules it out"
        if self.bound >= self.incumbent.cutoff:
            return f"proved optimal after {boxes}" if self.explored else "proved optimal directly"
        if self.limits.expired:
            return f"stopped by the time limit of {self.limits.time_limit:g} s, after {boxes}"
        return f"stopped after {boxes}: floating point cannot decide what is left"


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def certified(
    network: Network, limits: Limits, threads: int | None = None, progress: bool | None = None
) -> Solution:
    """Solve problem (3) to a proved gap, or prove that it has no solution.

    ``threads`` is how many channels may be searched at once, by default one for each core. It
    does not change the answer. ``progress`` shows the bounds of a long solve: by default in a
    terminal or a notebook, and not in a pipe.
    """
    if threads is not None and not (isinstance(threads, Integral) and threads >= 1):
        raise InputError(f"threads is {threads!r}, but must be a whole number, at least 1")
    problem = Problem.of(network)
    if not problem.links.size:
        idle = np.zeros(network.noise.shape)
        return conclude(network, idle, "no link has a rate target", lower_bound=0.0)

    search = Search(problem, limits, Progress(progress))
    workers = threads or _usable_cores()
    pool = ThreadPoolExecutor(workers) if workers > 1 else None
    try:
        with np.errstate(all="ignore"):  # infinite budgets and zero gains are ordinary here
            message = search.run(pool)
    finally:
        search.progress.close()
        if pool:
            pool.shutdown(cancel_futures=True)
    search.record(always=True)
    power = search.incumbent.power
    return conclude(
        network,
        None if power is None else problem.in_network(power, network),
        message,
        lower_bound=search.bound,
        gap=limits.gap,
        history=search.history,
    )
