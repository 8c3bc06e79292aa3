"""Compile a function with Numba, and keep the result between runs where that is possible.

Numba notices a change only in the file that defines a cached function, so compiled functions
never call across files.
"""

from collections.abc import Callable
from typing import Any

import numba

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}

inlined = numba.njit(forceinline=True, **_OPTIONS)
"""For a step that is compiled into its callers."""


def compiled(signature: str) -> Callable[[Callable[..., Any]], Any]:
    """For a function that Python calls. It compiles on import, so no time limit pays for it."""

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(signature, cache=True, **_OPTIONS)(function)
        except (RuntimeError, OSError):  # neither the install nor the user's cache is writable
            return numba.njit(signature, **_OPTIONS)(function)

    return decorate
