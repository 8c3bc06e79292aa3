"""Compare the certified solver with SCIP on random small networks: ``make crosscheck``.

The full run rewrites data/crosscheck.json. It fails if the solvers contradict each other, or if
ours leaves a network open.
"""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from benchmarks import record
from benchmarks.draws import small_draw
from benchmarks.scip import FORMULATIONS, Run, overlap, solve_with_scip
from mapower import solve

SEED = 2018
NETWORKS = 2000
GAP = 1e-4
SCIP_SECONDS = 20


class Comparison(NamedTuple):
    """Both solvers on one network, and whether a power of our optimum is at its budget."""

    number: int
    ours: Run
    scip: Run
    budget_binds: bool


def compare(number: int) -> Comparison:
    """Solve one network with both. SCIP tries its other formulation if the first is slow."""
    network = small_draw(SEED, number)
    solution = solve(network, gap=GAP, threads=1, progress=False)
    for formulation in FORMULATIONS:
        scip = solve_with_scip(network, formulation, GAP, SCIP_SECONDS)
        if scip.settled:
            break
    binds = solution.power is not None and np.isclose(solution.power, network.power_budget).any()
    return Comparison(number, Run.of(solution), scip, bool(binds))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--networks", type=int, default=NETWORKS)
    parser.add_argument("--jobs", type=int, help="processes; by default one for each core")
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.jobs) as pool:
        results = pool.map(compare, range(arguments.networks))
        rows = list(tqdm(results, total=arguments.networks, disable=None))

    both = [row for row in rows if row.ours.status == row.scip.status == "optimal"]
    summary = {
        "networks": len(rows),
        "seed": SEED,
        "ours": dict(Counter(row.ours.status for row in rows)),
        "scip": dict(Counter(row.scip.status for row in rows)),
        "budget_binds": sum(row.budget_binds for row in rows),
        "disagreements": [row for row in rows if not overlap(row.ours, row.scip)],
        "left_open": [row for row in rows if not row.ours.settled],
        "left_open_by_scip": [row for row in rows if not row.scip.settled],
        "largest_difference": max(
            (abs(r.ours.upper / r.scip.upper - 1) for r in both), default=0.0
        ),
        "largest_bound_over_scip": max(
            (r.ours.lower / r.scip.upper - 1 for r in both), default=0.0
        ),
    }
    for name, value in summary.items():
        print(f"{name}: {value}")
    if len(rows) == NETWORKS:
        record.write("crosscheck", summary)
    return 1 if summary["disagreements"] or summary["left_open"] else 0


if __name__ == "__main__":
    sys.exit(main())
