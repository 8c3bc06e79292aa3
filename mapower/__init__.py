"""Least total power for links that share channels: problem (3) of Zhai et al. (2018)."""

from mapower.files import load, save
from mapower.methods import METHODS, solve
from mapower.network import Network
from mapower.solution import Solution, Status, Step
from mapower.validation import InputError

__all__ = [
    "METHODS",
    "InputError",
    "Network",
    "Solution",
    "Status",
    "Step",
    "load",
    "save",
    "solve",
]
