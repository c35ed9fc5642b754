"""Integrals in the notations of Kira, FeynCalc, FIRE, LiteRed and TARCER. Their files are parsed, never executed."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from loopcore.notation import expression_text
from loopcore.topology.reading import Masses, read

_FOREIGN = re.compile(r"\b(?:T[ABFJKV]I|GLI)\s*\[|\bj\s*\[\s*[^\W\d]\w*\s*,\s*-?\d+\s*[,\]]|\b[FG]\s*\[\s*\d+\s*,\s*\{")


class Translated(NamedTuple):
    items: list[Any]
    s: Any
    masses: Masses


def translate(
    items: Iterable[Any], families: object, s: object, masses: Masses, *, own_measure: bool, s_is_open: bool = False
) -> Translated:
    """The same request in loopcore's notation. Without another program's integrals, it is returned as it is.

    `own_measure` says that bold integrals have the paper's factor for each loop. With `s_is_open`, s is varied or
    stays a symbol.
    """
    items = list(items)
    is_foreign = families is not None or any(isinstance(item, str) and _FOREIGN.search(item) for item in items)
    if not is_foreign or not isinstance(masses, Mapping | None):  # such masses are refused where they are read
        return Translated(items, s, masses)
    from loopcore.families.library import load  # these load FLINT
    from loopcore.families.translation import Translation

    translation = Translation(load(families), own_measure)
    texts = [item if isinstance(item, str) else expression_text(read(item, masses)) for item in items]
    rewritten = list(map(translation.rewritten, texts))
    values = {str(name): value for name, value in (masses or {}).items()}
    s = translation.settle(s, values, s_is_open)
    renamed = map(translation.renamed, rewritten)
    return Translated(
        [item if new == text else new for item, text, new in zip(items, texts, renamed, strict=True)], s, values
    )


def read_table(path: str | PathLike[str]) -> list[tuple[str, str]]:
    """The two sides of each rule of a reduction table: Mathematica's rules, FORM's id statements or FIRE's .tables."""
    from loopcore.families.library import about, file_text
    from loopcore.families.tables import rules

    text = file_text(Path(path))
    with about(path):
        return rules(text)
