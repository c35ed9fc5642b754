"""What the commands for exact rules share."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import Any

from loopcore.cli import options as shared
from loopcore.meter import progress
from loopcore.notation.symbols import NO_S

EXPORT_FORMATS = ("mathematica", "form", "sympy")


def add_options(parser: ArgumentParser, takes_s: bool = True) -> None:
    shared.add(parser, "--bold", "--set")
    parser.set_defaults(s=NO_S)
    if takes_s:
        parser.add_argument("--s", default=NO_S, help="the squared momentum (default: it stays a symbol)")
    shared.add(parser, "--families")
    shared.add_format(parser, ("text", *EXPORT_FORMATS, "latex"))


def print_each(options: Namespace, rule: Callable[[object], Any]) -> int:
    """One line for each subject. The format `text` is the notation, which every command reads back."""
    from loopcore.algebra.export import write

    items = shared.items(options, options.bold, ["s"] if options.s is NO_S else [], keep_numbers=False)
    with progress():
        lines = [write(rule(item.entry), options.format) for item in items]
    print("\n".join(lines))
    return 0
