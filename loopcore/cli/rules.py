"""What the commands for exact rules share."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import Any

from loopcore.cli import options as shared
from loopcore.cli.progress import progress

EXPORT_FORMATS = ("mathematica", "form", "sympy")


def add_options(parser: ArgumentParser) -> None:
    shared.add_bold(parser)
    shared.add_masses(parser)
    shared.add_format(parser, ("text", *EXPORT_FORMATS, "latex"))


def print_each(options: Namespace, rule: Callable[[object], Any]) -> int:
    """One line for each subject. The format `text` is the notation, which every command reads back."""
    from loopcore.algebra.export import write

    items = shared.items(options, options.bold, keep_numbers=False)
    with progress():
        lines = [write(rule(item.entry), options.format) for item in items]
    print("\n".join(lines))
    return 0
