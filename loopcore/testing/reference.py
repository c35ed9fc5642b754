"""Values known from an independent route, in a CSV table."""

from __future__ import annotations

import csv
from collections.abc import Mapping
from pathlib import Path

import mpmath

import loopcore
from loopcore.testing.probe import require

COLUMNS = ("integral", "s", "qq", "re", "im", "digits")
Row = Mapping[str, str]


def read(path: Path) -> list[Row]:
    """Its rows. Lines that start with # are comments."""
    lines = [line for line in path.read_text(encoding="utf-8-sig").splitlines() if not line.startswith("#")]
    table = csv.DictReader(lines, restval="")
    require(set(COLUMNS) <= set(table.fieldnames or ()), f"{path} needs the columns {', '.join(COLUMNS)}")
    return list(table)


def label(row: Row) -> str:
    return f"{row['integral']} s={row['s']}" + (f" eps^{row['power']}" if row.get("power") else "")


def check(row: Row, digits: int) -> None:
    """The reported error is as small as asked for, and covers the distance from the reference."""
    if row["re"] == "divergent":
        try:
            loopcore.evaluate(row["integral"], s=row["s"], qq=row["qq"], digits=digits)
        except loopcore.DivergentIntegral:
            return
        raise AssertionError(f"{label(row)} should be divergent")
    if row.get("power"):
        power = int(row["power"])
        series = loopcore.laurent(row["integral"], s=row["s"], qq=row["qq"], order=max(power, 0), digits=digits)
        value, error = (series[power].value, series[power].error) if power in series else (0, 0)
    else:
        result = loopcore.evaluate(row["integral"], s=row["s"], qq=row["qq"], digits=digits)
        value, error = result.value, result.error
    with mpmath.workdps(max(digits, int(row["digits"])) + 20):
        known = mpmath.mpc(row["re"], row["im"])
        size = abs(known) or mpmath.mpf(1)
        require(
            abs(value - known) <= error + size / 10 ** int(row["digits"]),
            f"{label(row)} is {mpmath.nstr(value, digits)}, not {mpmath.nstr(known, digits)}",
        )
        require(error <= 2 * size / 10**digits, f"{label(row)} has an error wider than {digits} digits")
