"""The commands' arguments and help."""

import argparse
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from mapower.cli import commands
from mapower.methods import METHODS
from mapower.sweep import Study

_OVERVIEW = """\
example:
  mapower solve network.toml --plot allocation.png

exit status:
  0 done, 1 failed, 2 bad input, 3 proved infeasible, 4 nothing found"""

_SOLVE = """\
example:
  mapower solve network.toml --plot allocation.png

where network.toml holds:
  gain_db = [[[-88, -101], [-104, -93]],   # [channel][receiver][transmitter]
             [[-91, -100], [-107, -89]]]
  noise_dbm = -110
  power_budget_dbm = 10                    # for each link on each channel
  rate_target_bits = [2, 1]                # bits/symbol over all channels"""

_SWEEP = """\
example:
  mapower sweep --links 4 --channels 3 --side 20 --drops 200 --seed 1 \\
      --methods certified,algorithm1 --out study.csv

The same command resumes an interrupted sweep. A larger --drops extends it."""


def _path(text: str) -> Path:
    if not text:
        raise argparse.ArgumentTypeError("the name is empty")
    return Path(text).expanduser() if text.startswith("~/") else Path(text)


def _add_limits(parser: argparse.ArgumentParser, seconds: float, scope: str) -> None:
    parser.add_argument(
        "--gap",
        type=float,
        default=1e-4,
        metavar="G",
        help="relative gap that counts as optimal (default: %(default)s)",
    )
    parser.add_argument(
        "--time-limit",
        type=float,
        default=seconds,
        metavar="S",
        help=f"seconds{scope}, or inf (default: %(default)s)",
    )


def _add_network(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=_path, metavar="FILE", help=".toml, .json, .npz or .mat")
    parser.add_argument("--json", action="store_true", help="print strict JSON, not a table")


def _add_sweep(parser: argparse.ArgumentParser) -> None:
    def need(name: str, kind: Callable[[str], object], metavar: str, meaning: str) -> None:
        parser.add_argument(name, type=kind, metavar=metavar, required=True, help=meaning)

    def allow(name: str, default: float | str, metavar: str, meaning: str) -> None:
        kind = str.lower if isinstance(default, str) else type(default)
        meaning += " (default: %(default)s)"
        parser.add_argument(name, type=kind, metavar=metavar, default=default, help=meaning)

    need("--links", int, "L", "links in each drop")
    need("--channels", int, "M", "channels that they share")
    need("--side", float, "METRES", "side of the square in which they are dropped")
    need("--drops", int, "N", "how many random networks")
    need("--out", _path, "CSV", "the file of results")
    allow("--seed", Study.seed, "S", "decides the drops")
    allow("--methods", "certified", "A,B", f"any of {', '.join(METHODS)}")
    allow("--rate-target", Study.rate_target, "NATS", "each link's, in nats/symbol")
    allow("--noise", Study.noise, "W", "in watts")
    allow("--power-budget", Study.power_budget, "W", "in watts on each channel, or inf")
    parser.add_argument("--fading", action="store_true", help="add Rayleigh fading to each gain")
    _add_limits(parser, 60, " for each row")
    parser.add_argument("--jobs", type=int, metavar="J", help="processes (default: one a core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster instead")


def build_parser() -> argparse.ArgumentParser:
    """Each command leaves the function that runs it in ``command``."""
    parser = argparse.ArgumentParser(
        prog="mapower",
        description="Least total power for links that share channels, with a proof.",
        epilog=_OVERVIEW,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"mapower {version('mapower')}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND")

    def add(command: Callable[[argparse.Namespace], int], example: str) -> argparse.ArgumentParser:
        subparser = subparsers.add_parser(
            command.__name__,
            help=command.__doc__,
            description=command.__doc__,
            epilog=example,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # an abbreviation would break when an option is added
        )
        subparser.set_defaults(command=command)
        return subparser

    solve = add(commands.solve, _SOLVE)
    _add_network(solve)
    solve.add_argument(
        "--method",
        type=str.lower,
        default="certified",
        metavar="M",
        help=f"one of {', '.join(METHODS)} (default: %(default)s)",
    )
    _add_limits(solve, 60, "")
    solve.add_argument(
        "--plot", type=_path, metavar="PNG", help="draw the allocation (.png, .pdf or .svg)"
    )

    compare = add(commands.compare, "example:\n  mapower compare network.toml --time-limit 5")
    _add_network(compare)
    _add_limits(compare, 10, " for each method")

    reproduce = add(commands.reproduce, "example:\n  mapower reproduce --out figures")
    reproduce.add_argument(
        "--out", type=_path, required=True, metavar="DIR", help="the folder to write to"
    )

    _add_sweep(add(commands.sweep, _SWEEP))
    return parser
