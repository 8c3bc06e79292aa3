"""The CSV file of a sweep: a header, then one line for each drop and method.

Every line carries the study's settings, so the file needs no companion, and it may be sorted,
filtered or joined to others. Lines are only ever appended. A line counts once its newline is
written, so whatever follows the last newline is what a kill left, and is solved again.
"""

import csv
import io
import math
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from mapower.solution import Status
from mapower.sweep.study import ERROR, RESULTS, Row, Study
from mapower.validation import InputError

STATUSES = (*(status.value for status in Status), ERROR)

LONGEST_LINE = 1 << 16
LONGEST_MESSAGE = 500

SETTING_TOLERANCE = 1e-8
"""Settings this close are the same: a spreadsheet keeps about nine digits when it saves."""


def _settings(study: Study) -> dict[str, Any]:
    return {
        "links": study.links,
        "channels": study.channels,
        "side": study.side,
        "seed": study.seed,
        "methods": " ".join(sorted(study.methods)),
        "rate_target": study.rate_target,
        "noise": study.noise,
        "power_budget": study.power_budget,
        "fading": int(study.fading),
        "gap_limit": study.gap,
        "time_limit": study.time_limit,
    }


def _same(text: str, setting: str | float) -> bool:
    if isinstance(setting, str):
        return text == setting
    tolerance = 0 if isinstance(setting, int) else SETTING_TOLERANCE
    return math.isclose(float(text), setting, rel_tol=tolerance)


def _line(cells: Iterable[Any]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue().encode("ascii", "backslashreplace")


def _cells(line: bytes) -> list[str]:
    text = line.decode("utf-8-sig", "replace")
    return [cell.strip() for cell in next(csv.reader([text], skipinitialspace=True))]


class Table:
    """A sweep's file, checked against the study and ready for more rows."""

    def __init__(self, file: BinaryIO, study: Study, drops: int) -> None:
        self.counts: dict[str, Counter[str]] = {method: Counter() for method in study.methods}
        self._file = file
        self._settings = _settings(study)
        self._columns = [*RESULTS, *self._settings]
        self._held = {method: bytearray(drops // 8 + 1) for method in study.methods}
        self._drops = drops
        self._read()

    def holds(self, drop: int, method: str) -> bool:
        """Whether the file has the row already."""
        return bool(self._held[method][drop // 8] >> drop % 8 & 1)

    def append(self, row: Row) -> None:
        """Hand one line to the operating system, where a kill cannot lose it."""
        message = " ".join(row["message"].split())[:LONGEST_MESSAGE]
        cells = row | self._settings | {"message": message}
        self._write(_line(cells.get(column) for column in self._columns))
        self._count(row["drop"], row["method"], row["status"])

    def _write(self, line: bytes) -> None:
        self._file.write(line)
        self._file.flush()

    def _count(self, drop: int, method: str, status: str) -> None:
        self._held[method][drop // 8] |= 1 << drop % 8
        self.counts[method][status] += 1

    def _read(self) -> None:
        """Check the whole file, and only then cut off an unfinished line."""
        self._file.seek(0)
        ours, header = _line(self._columns), self._file.readline(LONGEST_LINE)
        if header != ours and ours.startswith(header):
            self._write(ours[len(header) :])
            return
        self._read_header(header)
        end, number = len(header), 1
        while (line := self._file.readline(LONGEST_LINE)).endswith(b"\n"):
            end, number = end + len(line), number + 1
            self._read_row(line, number)
        if len(line) == LONGEST_LINE:
            raise InputError(f"line {number + 1} is too long to be a row of a sweep")
        if line.strip() and self._is_whole(line):
            self._read_row(line, number + 1)
            self._write(b"\n")
        elif line:
            self._file.truncate(end)

    def _is_whole(self, line: bytes) -> bool:
        """Whether a last line lacks only its newline, as some editors leave it."""
        last = self._columns[-1]
        try:
            row = dict(zip(self._columns, _cells(line), strict=True))
            if last in self._settings:
                return _same(row[last], self._settings[last])
            return last not in RESULTS
        except (ValueError, csv.Error):
            return False

    def _read_header(self, header: bytes) -> None:
        """Adopt the file's columns, which a user may have moved or added to."""
        try:
            columns = [cell.lower() for cell in _cells(header)]
        except csv.Error:  # lines that end in a bare carriage return
            columns = []
        if header.endswith(b"\n") and set(self._columns) <= set(columns):
            self._columns = columns
            return
        text = header.replace(b"\0", b"").lower()
        if all(column.encode() in text for column in self._columns):
            raise InputError(
                "it was saved again with other separators or in another encoding. Save it as "
                "UTF-8 CSV, with commas and decimal points, to add to it"
            )
        raise InputError(
            f"it exists, and its first line is not a sweep's ({', '.join(self._columns[:4])} "
            "and so on, then the settings). Choose another name"
        )

    def _read_row(self, line: bytes, number: int) -> None:
        try:
            cells = _cells(line)
            if not any(cells):
                return
            row = dict(zip(self._columns, cells, strict=False))
            drop, method, status = int(row["drop"]), row["method"], row["status"]
            changed = [key for key, value in self._settings.items() if not _same(row[key], value)]
            if drop < 0 or status not in STATUSES or method not in row["methods"].split():
                raise ValueError
        except (KeyError, ValueError, csv.Error):
            raise InputError(
                f"line {number} is not a row of a sweep. Delete that line, and any row that is "
                "then missing will be solved again"
            ) from None
        if changed:
            differences = "; ".join(
                f"{key} is {row[key]} there and {self._settings[key]} here" for key in changed
            )
            raise InputError(
                f"it holds a sweep with different settings ({differences}). "
                "Use the same settings to resume it, or choose another name"
            )
        if drop >= self._drops:
            raise InputError(
                f"it holds drop {drop}, from a sweep of more than {self._drops} drops. "
                "Ask for as many as before, or choose another name"
            )
        if self.holds(drop, method):
            raise InputError(f"line {number} repeats drop {drop} of {method}. Delete that line")
        self._count(drop, method, status)


def _lock(file: BinaryIO) -> None:
    """Take a lock that the operating system releases however this process ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(2**31 - 2)  # Windows bars readers from a locked byte, so take a distant one
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError("another sweep is writing to it") from None
    except OSError:
        pass  # some clusters' file systems have no locks, and are still good for one writer


@contextmanager
def open_table(path: Path, study: Study, drops: int) -> Iterator[Table]:
    """Open or create the file, as its only writer."""
    if path.exists() and not path.is_file():
        raise InputError(f"cannot write the sweep to {path}: it is not an ordinary file")
    with path.open("a+b") as file:
        try:
            _lock(file)
            table = Table(file, study, drops)
        except InputError as error:
            raise InputError(f"cannot write the sweep to {path}: {error}") from None
        yield table
