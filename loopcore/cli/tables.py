"""Results as an aligned table, JSON or CSV."""

from __future__ import annotations

import csv
import json
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from loopcore.result import Result, for_programs, for_reading, shortened

FORMATS = ("table", "json", "csv", "mathematica")
_NUMBERS = ("re", "im", "error")


class Row(NamedTuple):
    integral: str
    result: Result | None
    """None where there is no value."""
    where: Mapping[str, str | int] = {}
    """The columns between the integral and its value."""


def write(rows: Iterable[Row], format: str, caption: str) -> None:
    """Any format but Mathematica's, whose shape is the command's. Only a table on a terminal gets the caption."""
    if format == "table" and sys.stdout.isatty():
        print(caption)
    {"table": _table, "json": _json, "csv": _csv}[format](rows)


def caption(bold: bool, s: object, qq: object) -> str:
    """`s` is None if it is a column."""
    kind = "bold, by power of eps in d = 4 - 2 eps" if bold else "renormalized"
    return f"{kind}, at {'' if s is None else f's = {shortened(str(s), 40)}, '}Q^2 = {shortened(str(qq), 40)}"


def _record(row: Row, missing: str | None) -> dict[str, str | int | None]:
    numbers = [missing] * 3 if row.result is None else for_programs(row.result)
    return {"integral": row.integral, **row.where, **dict(zip(_NUMBERS, numbers, strict=True))}


def _json(rows: Iterable[Row]) -> None:
    opening = "["
    for row in rows:
        sys.stdout.write(f"{opening}\n  {json.dumps(_record(row, None))}")
        opening = ","
    print("[]" if opening == "[" else "\n]")


def _csv(rows: Iterable[Row]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    for position, row in enumerate(rows):
        if row.integral.startswith(("=", "+", "-", "@")):  # a spreadsheet would take it for a formula
            row = row._replace(integral=f"({row.integral})")
        record = _record(row, "")
        writer.writerows([record.keys(), record.values()] if position == 0 else [record.values()])


def _table(rows: Iterable[Row]) -> None:
    header: list[str] = []
    cells = []
    for row in rows:
        header = ["integral", *row.where, *_NUMBERS]
        numbers = [""] * 3 if row.result is None else for_reading(row.result)
        cells.append([shortened(row.integral), *map(str, row.where.values()), *numbers])
    columns = [list(column) for column in zip(*cells, strict=True)]
    for position in range(1, len(header) - 1):
        columns[position] = on_decimal_points(columns[position])
    if cells:
        print(aligned([header, *zip(*columns, strict=True)]))


def on_decimal_points(numbers: Sequence[str]) -> list[str]:
    """Padded on the left, so that their units stand in one column."""
    lengths = [len(re.split("[.e]", number)[0]) for number in numbers]
    widest = max(lengths)
    return [" " * (widest - length) + number for number, length in zip(numbers, lengths, strict=True)]


def aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
