"""Splits a file into a header and rows of cells, whatever its delimiter and whatever stands above the header."""

from __future__ import annotations

import csv
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from difflib import get_close_matches
from itertools import chain, islice

from loopcore.errors import InputError
from loopcore.notation.encoding import TextFile

DELIMITERS = ",;\t| "
_TITLE_LINES = 200
_SHORT_HEADER = 4
_END = "\0end\0"
_BLANK = " \t\n\u00a0\u2009\u202f\u200b\ufeff"
_SPREADSHEET_ERROR = re.compile(r"#[^\W\d][\w/]*[!?]|#[A-Z]+(/[A-Z])?")
_GUARD = re.compile(r"'(?=[-+=@])")  # as the output, or a spreadsheet's user, marks text


class Records:
    """The header of a table, and its rows."""

    def __init__(self, file: TextFile, delimiter: str | None = None, symbols: Collection[str] | None = None) -> None:
        """With `symbols`, it is a table of numbers, whose header names one of these and has no column integral."""
        if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
            raise InputError(f"the delimiter must be one character, such as , or ; and not {delimiter!r}")
        self.file = file
        self._symbols = None if symbols is None else {symbol.casefold() for symbol in symbols}
        self._header_line, self.delimiter, self.header = self._find_header(delimiter or DELIMITERS)
        self.is_spaced = self.delimiter == " " and delimiter is None
        """Whether the columns were found to be separated by spaces, so that no cell can be empty."""
        self._folded = [name.casefold() for name in self.header]
        self._integral = self._folded.index("integral") if "integral" in self._folded else None
        if symbols is not None and self._integral is not None:
            raise InputError(f"{file.name} has a column integral, and one is given for all rows too: drop one")

    def _find_header(self, delimiters: str) -> tuple[int, str, list[str]]:
        lines = list(islice(self.file.lines(), _TITLE_LINES))
        if not any(line.strip(_BLANK) for line in lines):
            raise InputError(f"{self.file.name} is empty: it needs a header with the columns integral and s")
        nearest: tuple[int, int, list[str]] = (0, 0, [])
        commented = None
        for number, line in enumerate(lines, 1):
            for delimiter in delimiters:
                with suppress(csv.Error):
                    names, last = _names(lines, number, delimiter)
                    folded = {name.casefold() for name in names}
                    if self._is_header(folded) and (delimiters == " " or self._fits(names, delimiter, lines[last:])):
                        if not line.startswith("#"):
                            return last, delimiter, names
                        # NumPy writes its header as a comment, and a column may be called #.
                        commented = last, delimiter, [names[0] or "#", *names[1:]]
                        break
                    if (score := 2 * ("integral" in folded) + ("s" in folded)) > nearest[0] and delimiter != " ":
                        nearest = (score, number, names)
        if commented:
            return commented
        raise InputError(self._no_header(*nearest))

    def _is_header(self, names: set[str]) -> bool:
        return {"integral", "s"} <= names if self._symbols is None else not self._symbols.isdisjoint(names)

    def _fits(self, names: list[str], delimiter: str, below: list[str]) -> bool:
        """Tells a header from a title that has its words: the first row below it has as many cells, and a number."""
        row = next((line for line in below if line.strip(_BLANK) and not line.lstrip().startswith("#")), None)
        if row is None or (delimiter != " " and self._symbols is None):
            return delimiter != " " or len(names) <= _SHORT_HEADER
        cells = _names([re.sub(r"[(\[][^()\[\]]*[)\]]", "x", row)], 1, delimiter)[0]
        if len(names) == 1 and any(other in row.strip() for other in ";\t| "):
            return False
        if delimiter != " ":
            return len(cells) >= len(names) > 1 or any(re.search(r"(?<!\w)[0-9]", cell) for cell in cells)
        has_number = any(re.search(r"(?<!\w)[0-9]", cell) for cell in cells)
        return has_number and len(list(filter(None, cells))) == len(list(filter(None, names)))

    def _no_header(self, score: int, line: int, names: list[str]) -> str:
        if self._symbols is not None:
            return f"{self.file.name} has no header that names its columns, such as: # {' '.join(sorted(self._symbols)[:8])}"
        if not score:
            return (
                f"{self.file.name} has no header in its first {_TITLE_LINES} lines: it needs the columns "
                "integral and s, separated by commas, semicolons, tabs or spaces"
            )
        missing = "s" if score == 2 else "integral"
        close = [name for name in names if re.match(rf"{missing}\b", name, re.IGNORECASE)]
        close = close or get_close_matches(missing, names, n=1)
        hint = f"Did you mean {close[0]!r}? Rename it" if close else f"It has: {', '.join(names[:20])}"
        return f"{self.file.name}, line {line}: the header has no column {missing!r}. {hint}"

    def __iter__(self) -> Iterator[tuple[int, list[str]]]:
        """The line and the cells of each row: at least as many cells as the header has."""
        width = len(self.header)
        for line, raw in self._split(islice(self.file.lines(), self._header_line, None)):
            cells = [cell.strip(_BLANK) for cell in self._rejoined(raw)]
            while cells and not cells[-1]:
                cells.pop()
            if not cells:
                continue
            cells += [""] * (width - len(cells))
            is_header = cells[0].casefold() == self._folded[0] and [cell.casefold() for cell in cells] == self._folded
            if not is_header and not self._is_comment(cells):
                yield line, cells

    def _is_comment(self, cells: list[str]) -> bool:
        """Neither a spreadsheet's #N/A nor a label such as #7 makes its row a comment."""
        if not cells[0].startswith("#") or _SPREADSHEET_ERROR.fullmatch(cells[0]):
            return False
        if self._integral == 0 or not any(cells[1:]):
            return True
        return cells[0].startswith("# ") and (self._integral is None or not re.search(r"[(\[]", cells[self._integral]))

    def _split(self, lines: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
        taken: list[str] = []

        def watched() -> Iterator[str]:
            for text in chain(lines, [_END]):
                if self.delimiter == " " and not taken:
                    text = "\n" if text.lstrip().startswith("#") else text.replace("\t", " ")
                taken.append(text)
                yield text

        line = self._header_line + 1
        try:
            for cells in csv.reader(watched(), delimiter=self.delimiter, skipinitialspace=True):
                if taken == [_END]:
                    return
                if len(taken) > 1:  # a cell of several lines, or a stray quote that would swallow rows
                    _check_quotes(taken, self.delimiter)
                yield line, cells
                line += len(taken)
                taken.clear()
        except csv.Error:
            problem = "a cell is too long"
            if len(taken) > 1:
                problem = 'a quote is not closed. Inside a quoted cell, write a quote as ""'
            raise InputError(f"{self.file.name}, line {line}: {problem}") from None

    def _rejoined(self, cells: list[str]) -> list[str]:
        """Mends B(1,2) typed without quotes, which the delimiter has cut apart."""
        first, depth = self._integral, 0
        if first is None:
            return cells
        for last in range(first, len(cells)):
            cell = cells[last]
            depth += cell.count("(") + cell.count("[") - cell.count(")") - cell.count("]")
            if depth <= 0:
                return [*cells[:first], self.delimiter.join(cells[first : last + 1]), *cells[last + 1 :]]
        return cells


def _names(lines: list[str], number: int, delimiter: str) -> tuple[list[str], int]:
    """The cells of the row that begins on this line, and its last line."""
    rest = [lines[number - 1].lstrip("#"), *lines[number:]]
    if delimiter == " ":
        rest[0] = rest[0].lstrip().lstrip("#").replace("\t", " ")
    reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True)
    cells = next(reader, [])
    if reader.line_num > 1:
        _check_quotes(rest[: reader.line_num], delimiter)
    return [cell.strip(_BLANK) for cell in cells], number + reader.line_num - 1


def _check_quotes(lines: list[str], delimiter: str) -> None:
    """Raises csv.Error unless the lines are one well-quoted row."""
    tight = re.sub(rf'" +(?=[{re.escape(delimiter)}\n])', '"', "".join(lines))
    next(csv.reader([tight], delimiter=delimiter, skipinitialspace=True, strict=True))


def unguarded(cell: str) -> str:
    return cell[1:] if _GUARD.match(cell) else cell
