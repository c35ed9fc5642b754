"""Writes rows of CSV in which no cell can become a spreadsheet's formula."""

from __future__ import annotations

import re
from collections.abc import Iterable

_FORMULA = re.compile(r"[\s\x00-\x1f]*[-+=@\uff0d\uff0b\uff1d\uff20]")
_NUMBER = re.compile(
    r"[-+](?:(?:[0-9]+|[0-9]{1,3}(?:[., \u00a0\u202f][0-9]{3})+)(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?%?"
)
_NEEDS_QUOTES = re.compile(r'[,;\t"\r\n]')  # a spreadsheet may split on any of the three delimiters


def csv_line(cells: Iterable[str]) -> str:
    """The cells, joined, with no line end."""
    return ",".join(map(_cell, cells))


def _cell(text: str) -> str:
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
