import csv

import pytest


@pytest.fixture
def results():
    """Read a sweep's rows in a fixed order, without the one column that may differ."""

    def read(path):
        with open(path, newline="", encoding="utf-8-sig") as file:
            rows = [row | {"seconds": ""} for row in csv.DictReader(file)]
        return sorted(rows, key=lambda row: (int(row["drop"]), row["method"]))

    return read
