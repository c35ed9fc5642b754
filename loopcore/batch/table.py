"""Decides what each column is for, in one pass over the file, before anything is computed."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from functools import lru_cache
from typing import NamedTuple

from loopcore.batch.decimals import MARKS, Evidence, decimal_marks, with_commas_between_arguments, with_points
from loopcore.batch.records import Records, unguarded
from loopcore.errors import InputError
from loopcore.notation import Integral, leaves, parse_expression

RESERVED = ("integral", "s", "qq", "digits")
ADDED = ("re", "im", "error", "status")
_LOOKALIKES = {
    "qq": re.compile(r"(q|mu|\u03bc|\u00b5)(\^?2|\u00b2|sq)?|q_q|scale|qq\W.*", re.IGNORECASE),
    "digits": re.compile(r"n?_?digit|n_?digits|prec(ision)?|dps|digits\W.*", re.IGNORECASE),
}


class Row(NamedTuple):
    cells: list[str]
    """What the output carries."""
    fields: dict[str, str]
    """The cells of the reserved columns."""
    masses: dict[str, str]
    problem: str = ""


class Table:
    """The rows of a file, with every number spelled in the notation."""

    def __init__(self, records: Records, decimal: str | None, given_masses: Collection[str]) -> None:
        if decimal is not None and decimal not in MARKS:
            raise InputError(f"decimal must be 'point' or 'comma', not {decimal!r}")
        self._records, self._name = records, records.file.name
        self._names = [name.casefold() if name.casefold() in RESERVED else name for name in records.header]
        self._reserved = self._find_reserved()
        self.length = 0
        evidence, symbols, filled = self._survey()
        self._masses = self._find_masses(symbols, given_masses)
        self._numeric = {*self._reserved.values(), *self._masses.values()} - {self._reserved["integral"]}
        numbers = [evidence[column] for column in sorted(self._numeric)]
        self._marks = MARKS[decimal] if decimal else decimal_marks(numbers, self._name)
        self._kept = [column for column, name in enumerate(self._names) if name or column in filled]
        self._width = self._kept[-1] + 1
        self.header = [self._carried_name(self._names[column]) for column in self._kept] + list(ADDED)
        self.notes = list(self._notes([] if decimal else numbers))

    def __iter__(self) -> Iterator[Row]:
        for line, cells in self._records:
            what = self._reserved["integral"]
            cells[what] = with_commas_between_arguments(unguarded(cells[what]))
            for column in self._numeric:
                cells[column] = with_points(unguarded(cells[column]), self._marks)
            problem = ""
            if any(cells[self._width :]):
                problem = (
                    f"line {line} has more cells than the header: {cells[self._width :]} left over. "
                    f"Put quotes around a cell that holds {self._records.delimiter!r}"
                )
            yield Row(
                [cells[column] for column in self._kept],
                {name: cells[column] for name, column in self._reserved.items()},
                {name: cells[column] for name, column in self._masses.items()},
                problem,
            )

    def _find_reserved(self) -> dict[str, int]:
        found = {}
        for name in RESERVED:
            columns = [column for column, folded in enumerate(self._names) if folded == name]
            if len(columns) > 1:  # beside s, S is a mass
                for column in columns:
                    self._names[column] = self._records.header[column]
                columns = [column for column in columns if self._names[column] == name]
                if len(columns) != 1:
                    raise InputError(f"{self._name} has more than one column {name!r}: rename or remove one")
            if columns:
                found[name] = columns[0]
        return found

    def _survey(self) -> tuple[list[Evidence], list[set[str]], set[int]]:
        """For each column, its number style and the symbols in it that may name columns; and the columns in use."""
        named = [column for column, name in enumerate(self._names) if name.isidentifier()]
        candidates = {self._names[column].casefold() for column in named if column not in self._reserved.values()}
        mention = re.compile("|".join(map(re.escape, candidates)) or "(?!)", re.IGNORECASE)
        unnamed = [column for column, name in enumerate(self._names) if not name]
        evidence = [Evidence() for _ in self._names]
        symbols: list[set[str]] = [set() for _ in self._names]
        filled: set[int] = set()
        for line, cells in self._records:
            self.length += 1
            filled.update(column for column in unnamed if cells[column])
            for column in named:
                cell = unguarded(cells[column])
                if is_integral := column == self._reserved["integral"]:
                    cell = with_commas_between_arguments(cell)
                else:
                    evidence[column].observe(cell, line)
                if mention.search(cell):
                    found = symbols_in(cell if is_integral else with_points(cell, ".,"))
                    symbols[column].update(symbol for symbol in found if symbol.casefold() in candidates)
        return evidence, symbols, filled

    def _find_masses(self, symbols: list[set[str]], given: Collection[str]) -> dict[str, int]:
        """The column of each symbol. Letter case counts only where it tells two symbols or two columns apart."""
        free = [column for column in range(len(self._names)) if column not in self._reserved.values()]
        used = sorted({symbol for column in self._reserved.values() for symbol in symbols[column]} - {"s", "qq"})
        found: dict[str, int] = {}
        for symbol in used:  # grows, since one mass may be given in terms of another
            columns = [column for column in free if self._names[column] == symbol]
            if (
                not columns
                and symbol not in given
                and [other.casefold() for other in used].count(symbol.casefold()) == 1
            ):
                columns = [column for column in free if self._names[column].casefold() == symbol.casefold()]
            if len(columns) > 1:
                raise InputError(f"{self._name} has more than one column for the mass {symbol}: rename or remove one")
            if columns:
                found[symbol] = columns[0]
                used += sorted(symbols[columns[0]].difference(used))
        return found

    def _carried_name(self, name: str) -> str:
        if name.casefold() in ADDED:
            name = f"input_{name}"
            while name in self._names:
                name = f"input_{name}"
        return name

    def _notes(self, numbers: list[Evidence]) -> Iterator[str]:
        if self._records.file.guessed:
            yield f"{self._name} is not UTF-8, and is read as Windows-1252; --encoding names another code page"
        for wanted, lookalike in _LOOKALIKES.items():
            for column, name in enumerate(self._names):
                if wanted not in self._reserved and column not in self._numeric and lookalike.fullmatch(name):
                    yield f"the column {name!r} is only carried through; to use it as {wanted}, rename it"
        points = [column.doubtful["."] for column in numbers if "." in column.doubtful]
        is_shown = any("." in column.decimal for column in numbers)
        if points and not is_shown and "." in self._marks and self._records.delimiter == ";":
            line, text = min(points)
            yield f"{text} on line {line} is read with a decimal point; --decimal comma reads it as thousands"


def symbols_in(text: str) -> frozenset[str]:
    """The symbols of a cell, those in the arguments of its integrals included."""
    return (_symbols if len(text) <= 400 else _symbols.__wrapped__)(text)


@lru_cache(maxsize=1024)
def _symbols(text: str) -> frozenset[str]:
    try:
        tree = parse_expression(text)
    except InputError:  # its row will say so
        return frozenset()
    found: set[str] = set()
    for leaf in leaves(tree):
        if isinstance(leaf, Integral):
            found.update(*(symbols_in(mass) for mass in leaf.arguments if isinstance(mass, str)))
        elif isinstance(leaf, str):
            found.add(leaf)
    return frozenset(found)
