"""Opens a table. The first sheet of an Excel workbook is read as if it had been saved as CSV."""

from __future__ import annotations

import csv
import io
import os
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import date
from pathlib import Path
from typing import IO, Any

from loopcore.errors import InputError
from loopcore.notation.encoding import TextFile, open_text

_SUFFIXES = (".xlsx", ".xlsm")


@contextmanager
def open_table(path: str | os.PathLike[str], encoding: str | None, note: Callable[[str], object]) -> Iterator[TextFile]:
    if Path(path).suffix.lower() not in _SUFFIXES or not _is_archive(path):
        with open_text(path, encoding) as file:
            yield file
        return
    with tempfile.TemporaryFile() as copy:
        _convert(os.fspath(path), copy, note)
        yield TextFile(os.fspath(path), copy, "utf-8")


def _is_archive(path: str | os.PathLike[str]) -> bool:
    try:
        with open(path, "rb") as file:
            return file.read(2) == b"PK"
    except OSError:  # open_text says why
        return False


def _convert(name: str, copy: IO[bytes], note: Callable[[str], object]) -> None:
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise InputError(f"{name} is a workbook: pip install 'loopcore[xlsx]', or save the sheet as CSV") from None
    text = io.TextIOWrapper(copy, encoding="utf-8", newline="")
    try:
        with ExitStack() as stack, warnings.catch_warnings(action="ignore"):  # of styles that it does not keep
            # A formula that was never worked out has no value. It must not pass for an empty cell.
            books = [
                stack.enter_context(closing(load_workbook(name, read_only=True, data_only=kind)))
                for kind in (True, False)
            ]
            sheets: list[Any] = [book.worksheets[0] for book in books]
            if len(books[0].worksheets) > 1:
                note(f"{name} has several sheets, and the first is read: {sheets[0].title}")
            for sheet in sheets:
                sheet.reset_dimensions()  # some programs state them wrongly
            for values, formulas in zip(*(sheet.iter_rows(values_only=True) for sheet in sheets), strict=True):
                csv.writer(text).writerow(map(_cell_text, values, formulas))
    except Exception as error:  # openpyxl raises whatever its parsers do
        raise InputError(f"cannot read the workbook {name}: {error}. Save the sheet as CSV") from error
    finally:
        text.detach().flush()


def _cell_text(value: object, formula: object) -> str:
    if isinstance(value, date):
        return f"{value:%Y-%m-%d}"
    return str(value if value is not None else formula or "")
