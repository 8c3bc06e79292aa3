"""How a sweep scales: ``python -m benchmarks.sweep_scaling speed`` or ``memory``.

``speed`` times the same command with one job and with two, start-up included, and needs two idle
cores. ``memory`` watches the resident memory of a sweep and its workers as its file grows.
"""

import argparse
import csv
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

SWEEP = [sys.executable, "-m", "mapower", "sweep", "--seed=1"]
SPEED = ["--links=4", "--channels=3", "--side=10", "--methods=certified"]
MEMORY = ["--links=2", "--channels=2", "--side=10", "--methods=certified", "--jobs=1"]


def _results(path: Path) -> list[tuple[str, ...]]:
    with path.open(newline="") as file:
        return sorted(tuple((row | {"seconds": ""}).values()) for row in csv.DictReader(file))


def speed(folder: Path, drops: int) -> None:
    """Print the ratio of the times, once the rows are seen to be the same."""

    def timed(jobs: int, count: int, name: str) -> float:
        options = [f"--jobs={jobs}", f"--drops={count}", f"--out={folder / name}"]
        start = time.perf_counter()
        subprocess.run([*SWEEP, *SPEED, *options], check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - start

    timed(1, 1, "compile.csv")
    one, two = timed(1, drops, "one.csv"), timed(2, drops, "two.csv")
    if _results(folder / "one.csv") != _results(folder / "two.csv"):
        raise SystemExit("one job and two gave different rows")
    print(f"{drops:,} drops: one job {one:.1f} s, two jobs {two:.1f} s, ratio {one / two:.2f}")


def memory(folder: Path, drops: int) -> None:
    """Print the resident memory from the first hundredth of the drops to the last."""
    out = folder / "memory.csv"
    out.touch()
    command = [*SWEEP, *MEMORY, f"--drops={drops}", f"--out={out}"]
    marks = [drops // 100, *(drops * tenth // 10 for tenth in range(1, 10)), drops * 99 // 100]
    print(f"{'rows':>8}  {'sweep (MB)':>10}  {'worker (MB)':>11}")
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process, out.open("rb") as file:
        parent, rows = psutil.Process(process.pid), -1
        while marks and process.poll() is None:
            time.sleep(0.05)
            rows += file.read().count(b"\n")
            if rows >= marks[0]:
                workers = sum(child.memory_info().rss for child in parent.children())
                print(f"{rows:8,}  {parent.memory_info().rss / 1e6:10.1f}  {workers / 1e6:11.1f}")
                marks.pop(0)
    if process.returncode or len(_results(out)) != drops:
        raise SystemExit("the sweep did not finish")


def main() -> None:
    """Run the chosen measurement."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["speed", "memory"])
    parser.add_argument("--drops", type=int, help="default: 5,000 for speed, 100,000 for memory")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if options.part == "speed":
            speed(Path(folder), options.drops or 5_000)
        else:
            memory(Path(folder), options.drops or 100_000)


if __name__ == "__main__":
    main()
