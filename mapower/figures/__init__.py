"""Figures 4 and 5 of the paper, computed afresh and compared with the published numbers."""

import json
import os
from pathlib import Path

from mapower.figures import compute, draw, drift

__all__ = ["reproduce"]

DPI = 220


def reproduce(out: str | os.PathLike[str]) -> list[str]:
    """Write ``figure4`` and ``figure5`` into the folder ``out``, as PNG, PDF and JSON.

    Returns
    -------
    list of str
        Each way in which the fresh numbers differ from those stored with the package. It is
        empty if they agree.
    """
    folder, complaints = Path(out), []
    folder.mkdir(parents=True, exist_ok=True)
    for numbers, picture in ((compute.figure4(), draw.figure4), (compute.figure5(), draw.figure5)):
        stem, figure = folder / numbers["figure"], picture(numbers)
        complaints += drift.complaints(numbers)  # first, in case `out` is the data folder itself
        stem.with_suffix(".json").write_text(json.dumps(numbers, indent=1) + "\n", "utf-8")
        figure.savefig(stem.with_suffix(".png"), dpi=DPI)
        figure.savefig(stem.with_suffix(".pdf"), metadata={"CreationDate": None})
    return complaints
