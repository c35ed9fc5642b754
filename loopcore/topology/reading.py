"""Reads what users give. The notation knows no topology, so the names of the installed ones come from here."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from loopcore.errors import InputError
from loopcore.notation import Expression, Symbols, Vocabulary, as_expression, bind_symbols
from loopcore.notation.from_sympy import SympyReader, is_sympy
from loopcore.notation.symbols import NO_QQ, NO_S
from loopcore.topology.registry import topologies, topology

Masses = Mapping[Any, object] | None


def read(what: object, masses: Masses = None, bold: bool = False) -> Expression:
    """The tree of text, of a SymPy expression or of a number."""
    return as_expression(what, vocabulary(masses))


def read_request(
    items: Iterable[object],
    masses: Masses,
    s: object = NO_S,
    qq: object = NO_QQ,
    *,
    bold: bool = False,
    varied: Collection[str] = (),
) -> tuple[list[Expression], Symbols]:
    """The trees of a request for numbers, and what their symbols mean."""
    trees = [_from_sympy(item, bold) if is_sympy(item) else read(item, masses, bold) for item in items]
    return trees, bind_symbols(trees, masses, s, qq, bold=bold, varied=varied)


def vocabulary(masses: Masses = None) -> Vocabulary:
    return Vocabulary(_mass_count, frozenset(map(str, masses) if isinstance(masses, Mapping) else ()))


def _mass_count(name: str) -> int | None:
    return len(topology(name).arguments) if name in topologies() else None


def _from_sympy(expression: object, bold: bool) -> Expression:
    """SymPy's integrals know whether they are bold."""
    reader = SympyReader()
    tree = reader.read(expression)
    if bold and False in reader.kinds:
        raise InputError("laurent expands bold integrals, but these are renormalized: use bold=True, or evaluate")
    if not bold and True in reader.kinds:
        raise InputError("evaluate takes renormalized integrals, but these are bold: use laurent")
    return tree
