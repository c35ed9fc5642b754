"""Results as an aligned table, JSON or CSV."""

from __future__ import annotations

import csv
import json
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from loopcore.result import Decimals, Result, for_programs, for_reading, shortened
from loopcore.topology.reading import Subject

FORMATS = ("table", "json", "csv", "mathematica")
_POINT = {"s": "s", "qq": "Q^2"}
FOR_PROGRAMS = ("json", "csv")


class Row(NamedTuple):
    integral: str
    result: Result
    where: Mapping[str, int] = {}
    """The columns between the integral and its value."""


class Part(NamedTuple):
    """The rows of one integral, by column."""

    integral: str
    where: Mapping[str, Sequence[str] | Sequence[int]]
    numbers: Sequence[Decimals | None]
    """None where there is no value."""

    def cells(self, missing: str | None) -> Iterator[tuple[str | int | None, ...]]:
        numbers = (row or (missing,) * 3 for row in self.numbers)
        return zip(*self.where.values(), *zip(*numbers, strict=True), strict=True)


def write(rows: Iterable[Row], format: str, caption: str) -> None:
    """Any format but Mathematica's, whose shape is the command's. Only a table on a terminal gets the caption."""
    shown = for_programs if format in FOR_PROGRAMS else for_reading
    parts = [Part(label, {name: [n] for name, n in where.items()}, [shown(result)]) for label, result, where in rows]
    write_parts(parts, format, caption)


def write_parts(parts: Sequence[Part], format: str, caption: str) -> None:
    if format == "table" and sys.stdout.isatty():
        print(caption)
    header = ["integral", *parts[0].where, *Decimals._fields] if parts else []
    {"table": _table, "json": _json, "csv": _csv}[format](header, parts)


def caption(subjects: Sequence[Subject], bold: bool = False, sheet: int = 1, varied: str = "") -> str:
    """What the columns leave unsaid."""
    points = (
        ", ".join(
            f"{shown} = {shortened(one.symbols.text(name), 40)}" for name, shown in _POINT.items() if name != varied
        )
        for one in subjects
    )
    kind = "bold, by power of eps in d = 4 - 2 eps" if bold else "renormalized"
    return f"{kind}, at {'; '.join(dict.fromkeys(points))}{', on the second sheet' * (sheet == 2)}"


def _json(header: list[str], parts: Sequence[Part]) -> None:
    line = "\n  {{" + ", ".join(f"{json.dumps(name)}: {{}}" for name in header) + "}}"
    rows = []
    for part in parts:
        label = json.dumps(part.integral)
        for cells in part.cells(None):
            rows.append(line.format(label, *[f'"{c}"' if type(c) is str else json.dumps(c) for c in cells]))
    print(f"[{','.join(rows)}\n]" if rows else "[]")


def _csv(header: list[str], parts: Sequence[Part]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerows([header] if parts else [])
    for part in parts:
        is_formula = part.integral.startswith(("=", "+", "-", "@"))  # to a spreadsheet
        label = f"({part.integral})" if is_formula else part.integral
        writer.writerows((label, *cells) for cells in part.cells(""))


def _table(header: list[str], parts: Sequence[Part]) -> None:
    labels = [label for part in parts for label in [shortened(part.integral)] * len(part.numbers)]
    columns = [
        list(map(str, column)) for column in zip(*(row for part in parts for row in part.cells("")), strict=True)
    ]
    if parts:
        print(aligned([header, *zip(labels, *map(on_decimal_points, columns[:-1]), columns[-1], strict=True)]))


def on_decimal_points(numbers: Sequence[str]) -> list[str]:
    """Padded on the left, so that their units stand in one column."""
    lengths = [len(number.partition(".")[0].partition("e")[0]) for number in numbers]
    widest = max(lengths)
    return [" " * (widest - length) + number for number, length in zip(numbers, lengths, strict=True)]


def aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
