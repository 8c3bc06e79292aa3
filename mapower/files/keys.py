"""Which of the names in a file are the keys of a network."""

import difflib
import re
from collections.abc import Iterable, Sequence

from mapower.validation import InputError

QUANTITIES = {
    "gain": "gain_db",
    "noise": "noise_dbm",
    "power_budget": "power_budget_dbm",
    "rate_target": "rate_target_bits",
}
"""Each quantity's key in Network's units, and its key in the other unit."""

GEOMETRY = ("transmitters", "receivers", "attenuation")
EXPONENT = "path_loss_exponent"

KEYS = (*(key for pair in QUANTITIES.items() for key in pair), *GEOMETRY, EXPONENT)


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]", "", name[:100]).lower()


_KEY_OF = {_plain(key): key for key in KEYS}


def _closest(name: str, candidates: Iterable[str]) -> str | None:
    by_plain = {_plain(candidate): candidate for candidate in candidates}
    matches = difflib.get_close_matches(_plain(name), by_plain, n=1)
    return by_plain[matches[0]] if matches else None


def select(names: Sequence[str], *, workspace: bool, advice: str = "") -> dict[str, str]:
    """Map each key to the name that the file has for it, once they make exactly one network.

    A ``workspace`` may hold other variables. ``advice`` is added if a key is missing.
    """
    found: dict[str, str] = {}
    others = []
    for name in names:
        key = _KEY_OF.get(_plain(name))
        if key in found:
            raise InputError(f"{key} is given twice, as {found[key]!r} and {name!r}: keep one")
        if key:
            found[key] = name
        elif workspace:
            others.append(name)
        elif meant := _closest(name, KEYS):
            raise InputError(f"{name!r:.60} is not a key: did you mean {meant}?")
        else:
            raise InputError(
                f"{name!r:.60} is not a key. The keys, all at the top level, are {', '.join(KEYS)}"
            )

    def require(*keys: str, offer: str) -> None:
        if not any(key in found for key in keys):
            near = next(filter(None, (_closest(key, others) for key in keys)), None)
            cure = f"is {near!r:.60} a misspelling of it?" if near else f"give {offer}{advice}"
            raise InputError(f"{keys[0]} is missing: {cure}")

    for linear, other in QUANTITIES.items():
        if linear in found and other in found:
            raise InputError(f"{linear} and {other} give one quantity in two units: keep one")

    gains = [key for key in ("gain", "gain_db") if key in found]
    geometry = [key for key in (*GEOMETRY, EXPONENT) if key in found]
    if gains and geometry:
        if not workspace or set(GEOMETRY) <= set(geometry):
            raise InputError(
                f"{gains[0]} and the geometry ({', '.join(geometry)}) both give the gains: keep one"
            )
        found = {key: name for key, name in found.items() if key not in geometry}
    elif geometry:
        for key in GEOMETRY:
            require(key, offer=f"all of {', '.join(GEOMETRY)}, or else gain or gain_db")
        if others:  # the exponent may be among them under another name, so assume nothing
            require(EXPONENT, offer="it under that name (the paper's is 2)")
    else:
        require("gain", "gain_db", offer=f"gain, gain_db, or {', '.join(GEOMETRY)}")
    for linear, other in list(QUANTITIES.items())[1:]:
        require(linear, other, offer=f"{linear} or {other}")
    return found
