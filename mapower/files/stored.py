"""What the binary formats share: every size is checked before any array is read."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from mapower.files.keys import select
from mapower.files.quantities import Fields
from mapower.validation import InputError, check_size


class Stored(NamedTuple):
    """An array still on disk: the shape in its header, and the way to read it."""

    shape: tuple[int, ...]
    read: Callable[[], np.ndarray]


def read_workspace(
    names: Sequence[str], inspect: Callable[[str], Stored], advice: str = ""
) -> Fields:
    """Read the network's arrays, and leave all other variables unread."""
    found = select(names, workspace=True, advice=advice)
    stored = {key: inspect(name) for key, name in found.items()}
    for key, (shape, _) in stored.items():
        check_size(key, math.prod(shape))
        if min(shape, default=1) <= 0:
            raise InputError(f"{key} is empty")
    return {key: array.read() for key, array in stored.items()}


@contextmanager
def reporting_damage(kind: str) -> Iterator[None]:
    """Decoders meet a damaged file with many kinds of exception. Give the user one."""
    try:
        yield
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"this is not a {kind}, or it is damaged or cut short ({str(error)[:200]})"
        ) from None
