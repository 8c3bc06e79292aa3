"""A line on standard error that shows long work going on."""

import shutil
from typing import Any

from tqdm import tqdm


def progress_bar(**options: Any) -> tqdm:
    """A tqdm bar that appears after a second, even in a terminal that reports no size."""
    columns, rows = shutil.get_terminal_size()
    return tqdm(delay=1, ncols=columns - 1, nrows=rows, **options)
