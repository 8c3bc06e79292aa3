"""The reference networks in ``cases/``, with their known answers."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from mapower import Network

CASES = Path(__file__).parent / "cases"


class Case(NamedTuple):
    """A network, named tier/file, and the entry for it in its tier's answers."""

    name: str
    network: Network
    answer: dict[str, Any]


def cases(*tiers: str) -> list[Case]:
    """Every case of the given tiers."""
    found = []
    for tier in tiers:
        answers = json.loads((CASES / f"{tier}-answers.json").read_text())
        for name in sorted(answers):
            fields = json.loads((CASES / tier / f"{name}.json").read_text())
            found.append(Case(f"{tier}/{name}", Network(**fields), answers[name]))
    return found
