"""Opens a table. The first sheet of an Excel workbook is read as if it had been saved as CSV."""

from __future__ import annotations

import csv
import hashlib
import io
import os
import re
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import date
from pathlib import Path
from typing import IO, Any
from zipfile import ZipFile

from loopcore.batch.decimals import TYPED
from loopcore.errors import InputError, from_extra
from loopcore.notation.encoding import TextFile, open_text

_SUFFIXES = (".xlsx", ".xlsm")


class _Sheet(TextFile):
    def digest(self) -> str:
        """Of the cells' text alone, as resume files hold it."""
        self._data.seek(0)
        total = hashlib.sha256()
        for line in self._data:
            total.update(line.replace(TYPED.encode(), b""))
        return total.hexdigest()


@contextmanager
def open_table(path: str | os.PathLike[str], encoding: str | None, note: Callable[[str], object]) -> Iterator[TextFile]:
    if Path(path).suffix.lower() not in _SUFFIXES or not _is_archive(path):
        with open_text(path, encoding) as file:
            yield file
        return
    with tempfile.TemporaryFile() as copy:
        _convert(os.fspath(path), copy, note)
        yield _Sheet(os.fspath(path), copy, "utf-8")


def _is_archive(path: str | os.PathLike[str]) -> bool:
    try:
        with open(path, "rb") as file:
            return file.read(2) == b"PK"
    except OSError:  # open_text says why
        return False


def _convert(name: str, copy: IO[bytes], note: Callable[[str], object]) -> None:
    openpyxl = from_extra("openpyxl", "xlsx", f"{name} is a workbook", ", or save the sheet as CSV")
    text = io.TextIOWrapper(copy, encoding="utf-8", newline="")
    try:
        with ExitStack() as stack, warnings.catch_warnings(action="ignore"):  # of styles that it does not keep
            # A formula that was never worked out has no value. It must not pass for an empty cell.
            books = [
                stack.enter_context(closing(openpyxl.load_workbook(name, read_only=True, data_only=kind)))
                for kind in (True, False)
            ]
            sheets: list[Any] = [book.worksheets[0] for book in books]
            if len(books[0].worksheets) > 1:
                note(f"{name} has several sheets, and the first is read: {sheets[0].title}")
            for sheet in sheets:
                sheet.reset_dimensions()  # some programs state them wrongly
            csv.writer(text).writerows(_rows(sheets, _awaits_calculation(name)))
    except Exception as error:  # openpyxl raises whatever its parsers do
        raise InputError(f"cannot read the workbook {name}: {error}. Save the sheet as CSV") from error
    finally:
        text.detach().flush()


def _awaits_calculation(name: str) -> bool:
    """A library that cannot calculate saves 0 for each formula, and sets this flag. openpyxl reads its absence as set."""
    with ZipFile(name) as archive:
        parts = [archive.read(part) for part in archive.namelist() if part.endswith("workbook.xml")]
    return any(re.search(rb"""fullCalcOnLoad\s*=\s*["'](1|true)""", part) for part in parts)


def _rows(sheets: list[Any], awaits_calculation: bool) -> Iterator[list[str]]:
    from openpyxl.utils import range_boundaries

    arrays: list[tuple[Any, str]] = []  # an array's formula stands only in the first cell of its range
    pairs = zip(*(sheet.iter_rows(values_only=True) for sheet in sheets), strict=True)
    for row, (values, formulas) in enumerate(pairs, 1):
        arrays = [array for array in arrays if array[0][3] >= row]
        arrays += [
            (range_boundaries(one.ref), getattr(one, "text", "=TABLE()")) for one in formulas if hasattr(one, "ref")
        ]
        given = dict(enumerate(zip(values, formulas, strict=True), 1))
        for (left, _, right, _), formula in arrays:
            given |= {column: (given.get(column, (None,))[0], formula) for column in range(left, right + 1)}
        cells = (given.get(column, (None, None)) for column in range(1, max(given, default=0) + 1))
        yield [_cell_text(value, formula, awaits_calculation) for value, formula in cells]


def _cell_text(value: object, formula: object, awaits_calculation: bool) -> str:
    if awaits_calculation and value == 0 and isinstance(formula, str):
        return formula
    if isinstance(value, float):
        return f"{TYPED}{value}"
    if isinstance(value, date):
        return f"{value:%Y-%m-%d}"
    return str(value if value is not None else formula or "")
