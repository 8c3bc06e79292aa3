"""One line that shows the bounds of a long solve, in a terminal or a notebook."""

import sys
import threading
from typing import Any

QUIET_SECONDS = 1.0
REFRESH_SECONDS = 0.25


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class Progress:
    """Appears after a second and is erased at the end. ``wanted=None`` is silent in a pipe."""

    def __init__(self, wanted: bool | None) -> None:
        self.notebook = _in_notebook()
        watched = self.notebook or (sys.stderr is not None and sys.stderr.isatty())
        self.next_time = QUIET_SECONDS if wanted or (wanted is None and watched) else float("inf")
        self.owner = threading.get_ident()
        self.width = 0
        self.handle: Any = None

    def due(self, seconds: float) -> bool:
        """Whether it is time to call :meth:`show`. Never so on a worker thread."""
        return seconds >= self.next_time and threading.get_ident() == self.owner

    def show(self, seconds: float, lower: float, upper: float) -> None:
        self.next_time = seconds + REFRESH_SECONDS
        best = (
            "none yet" if upper == float("inf") else f"{upper:.6g} W, gap {1 - lower / upper:.3%}"
        )
        self._write(f"{seconds:.0f} s: bound {lower:.6g} W, best {best}")

    def close(self) -> None:
        if self.width:
            self._write("")

    def _write(self, line: str) -> None:
        if not self.notebook:
            print(f"\r{line:<{self.width}}\r{line}", end="", file=sys.stderr, flush=True)
        elif self.handle is None:
            from IPython.display import display

            self.handle = display({"text/plain": line}, raw=True, display_id=True)
        else:
            self.handle.update({"text/plain": line}, raw=True)
        self.width = len(line)
