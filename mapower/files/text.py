"""TOML and JSON, however an editor saved them."""

import json
import re
import tomllib
from collections.abc import Callable
from typing import Any, BinaryIO

import numpy as np

from mapower.files.keys import select
from mapower.files.quantities import Fields
from mapower.network import Network
from mapower.validation import MAX_GAINS, InputError, numbers, position

MAX_BYTES = 1_000_000_000
"""Fifty bytes for each gain of the largest network."""

_TOO_DEEP = "it is nested far more deeply than a network's (channels, links, links)"

# What word processors and PDF files put in place of spaces, minus signs and quotation marks.
_TYPOGRAPHY = {
    **dict.fromkeys("\u00a0\u2009\u202f", " "),
    **dict.fromkeys("\u2212\u2013", "-"),
    **dict.fromkeys("\u201c\u201d", '"'),
    **dict.fromkeys("\u2018\u2019", "'"),
    **dict.fromkeys("\ufeff\u200b", ""),
}

# tomllib needs memory quadratic in the length of a key like a.b.c, so look for one beforehand.
_LONG_DOTTED_KEY = re.compile(
    r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){50}"""
)


def _check_extent(file: BinaryIO) -> None:
    """Refuse too many numbers or brackets by counting them, with a megabyte in memory."""
    if (size := file.seek(0, 2)) > MAX_BYTES:
        raise InputError(f"it has {size:,} bytes, but the limit for text is {MAX_BYTES:,}")
    file.seek(0)
    depth = in_file = in_key = 0
    while block := file.read(1 << 20):
        depth += block.count(b"[") + block.count(b"{") - block.count(b"]") - block.count(b"}")
        if depth > 1000:
            raise InputError(_TOO_DEEP)
        marked = block.replace(b":", b"=")
        in_file += block.count(b",")
        in_key += marked.partition(b"=")[0].count(b",")
        if in_key > MAX_GAINS or in_file > 4 * MAX_GAINS:
            raise InputError(f"it has an array with more entries than the limit of {MAX_GAINS:,}")
        if b"=" in marked:
            in_key = marked.rpartition(b"=")[2].count(b",")
    file.seek(0)


def _decode(file: BinaryIO) -> str:
    """Keys and numbers are ASCII, so a wrong guess at a code page can only garble a comment."""
    _check_extent(file)
    raw = file.read()
    encoding = json.detect_encoding(raw)  # UTF-8, 16 or 32, with or without a byte-order mark
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        text = raw.decode("cp1252" if encoding == "utf-8" else encoding, "replace")
    if not text.isascii():
        for fancy, plain in _TYPOGRAPHY.items():
            text = text.replace(fancy, plain)
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")


def _entries(key: str, value: Any, index: tuple[int, ...] = ()) -> Any:
    """Turn numbers in quotes into numbers, and refuse what is neither."""
    if isinstance(value, list):
        if len(index) > 3:
            raise InputError(f"{key} is nested more deeply than (channels, links, links)")
        return [
            item if type(item) is float else _entries(key, item, (*index, i))
            for i, item in enumerate(value)
        ]
    if type(value) in (str, int, float):
        for parse in (float, lambda text: complex(re.sub("i$", "j", text.replace(" ", "")))):
            try:
                return parse(value)
            except (ValueError, OverflowError, AttributeError):
                continue
    cure = ""
    if value is None:
        cure = ': fill in the missing value, or write "inf" for a budget with no limit'
    elif isinstance(value, tuple | dict) and key == "gain":
        cure = ": for complex amplitudes h, give the power gains abs(h)**2"
    elif isinstance(value, str) and re.search(r"\d", value):
        cure = ": write it with a decimal point, and without a unit or separators"
    elif isinstance(value, str):
        cure = ": fill in the missing value"
    shown = "null" if value is None else "a table" if isinstance(value, tuple | dict) else None
    raise InputError(f"{position(key, index)} is {shown or f'{value!r:.40}'}, not a number{cure}")


def _array(key: str, value: Any) -> np.ndarray:
    entries = _entries(key, value)
    try:
        array = np.asarray(entries)
    except ValueError:
        array = numbers(key, entries)  # names the ragged row
    if array.size == 0:
        raise InputError(f"{key} is empty")
    return array


def _quote(text: str, complaint: str) -> str:
    """The text around the place that a parser's complaint names."""
    place = re.search(r"line (\d+),? column (\d+)", complaint)
    if not place:
        return ""
    line, column = map(int, place.groups())
    near = text.split("\n", line)[line - 1][max(column - 30, 0) : column + 30]
    return f", near {near.strip()!r}"


def _read(file: BinaryIO, language: str, parse: Callable[[str], Any], advice: str) -> Fields:
    text = _decode(file)
    try:
        pairs = parse(text)
    except (RecursionError, MemoryError):
        raise InputError(_TOO_DEEP) from None
    except ValueError as error:
        raise InputError(
            f"this is not valid {language}: {error}{_quote(text, str(error))}. {advice}"
        ) from None
    if not isinstance(pairs, tuple):
        raise InputError('it must hold one object with keys, as in {"gain": ..., "noise": ...}')
    names = select([name for name, _ in pairs], workspace=False)
    values = dict(pairs)
    return {key: _array(key, values[name]) for key, name in names.items()}


def read_json(file: BinaryIO) -> Fields:
    """Objects are kept as tuples of pairs, so that a repeated key is seen."""
    return _read(
        file,
        "JSON",
        lambda text: json.loads(text, object_pairs_hook=tuple, parse_int=float),
        'JSON has no comments or trailing commas, and writes 0.5 for .5 and "inf" for inf',
    )


def read_toml(file: BinaryIO) -> Fields:
    """Read TOML 1.0."""

    def parse(text: str) -> tuple[tuple[str, Any], ...]:
        if _LONG_DOTTED_KEY.search(text):
            raise RecursionError
        return tuple(tomllib.loads(text).items())

    advice = "TOML has each key once, commas between entries, and writes 0.5 for .5 and inf for Inf"
    return _read(file, "TOML", parse, advice)


def _shortest(array: np.ndarray) -> np.ndarray:
    """Write once what is the same on every channel, and then what is the same for every link."""
    while array.ndim and (array == array[0]).all():
        array = np.asarray(array[0])
    return array


def _write_array(file: BinaryIO, array: np.ndarray, infinity: str, indent: str) -> None:
    """One row a line. ``repr`` gives the shortest digits that read back as the same number."""
    if array.ndim <= 1:
        file.write(repr(array.tolist()).replace("inf", infinity).encode())
        return
    for i, part in enumerate(array):
        file.write(f"{',' if i else '['}\n{indent}  ".encode())
        _write_array(file, part, infinity, indent + "  ")
    file.write(f"\n{indent}]".encode())


def _arrays(network: Network) -> dict[str, np.ndarray]:
    small = ("noise", "power_budget", "rate_target")
    return {key: _shortest(getattr(network, key)) for key in small} | {"gain": network.gain}


def write_json(network: Network, file: BinaryIO) -> None:
    """Strict JSON has no infinity, so that is the string "inf"."""
    for i, (key, array) in enumerate(_arrays(network).items()):
        file.write(f'{"," if i else "{"}\n  "{key}": '.encode())
        _write_array(file, array, '"inf"', "  ")
    file.write(b"\n}\n")


def write_toml(network: Network, file: BinaryIO) -> None:
    """With a comment on the unit and axes of each key."""
    comments = {
        "noise": "watts: one value, one a link, or [channel][link]",
        "power_budget": "watts on each channel, laid out like noise",
        "rate_target": "nats/symbol over all channels: one value, or one a link",
        "gain": "linear power gain: [channel][receiver][transmitter]",
    }
    for i, (key, array) in enumerate(_arrays(network).items()):
        file.write(b"\n" * bool(i) + f"# {comments[key]}\n{key} = ".encode())
        _write_array(file, array, "inf", "")
        file.write(b"\n")
