"""The options that several commands share."""

from __future__ import annotations

import os
import re
from argparse import Action, ArgumentParser, Namespace
from collections.abc import Sequence
from typing import Any, NamedTuple

from attrs import evolve

from loopcore.errors import InputError
from loopcore.families import in_measure, translate
from loopcore.notation import Integral, parse_expression
from loopcore.notation.definitions import Entry
from loopcore.notation.encoding import read_text
from loopcore.notation.symbols import NO_QQ, NO_S
from loopcore.result import shortened
from loopcore.topology.reading import Subject, file_entries, one_entry, read_request, vocabulary
from loopcore.topology.registry import topologies


class Assignments(Action):
    """Gathers each NAME=VALUE in a dict. The option may be repeated, and one text may hold several."""

    def __init__(self, *, example: str, pattern: str = "(?s).+", **options: Any) -> None:
        super().__init__(default={}, **options)
        self.example, self.pattern = example, pattern

    def __call__(self, parser: ArgumentParser, options: Namespace, text: Any, flag: str | None = None) -> None:
        found = dict(getattr(options, self.dest))
        for setting in _settings(text):
            name, _, value = (part.strip() for part in setting.partition("="))
            if not name or not re.fullmatch(self.pattern, value):
                raise InputError(
                    f"{flag} takes {self.metavar}, as in {flag} {self.example}, not {shortened(setting)!r}"
                )
            if name in found:
                raise InputError(f"{flag} gives {name} twice")
            found[name] = value
        setattr(options, self.dest, found)


_SHARED: dict[str, dict[str, Any]] = {
    "--s": {"default": NO_S, "help": "the squared momentum; a real s means s + i0 (default: 0)"},
    "--qq": {"default": NO_QQ, "help": "the squared renormalization scale Q^2 (default: 1)"},
    "--ds": {"type": int, "default": 0, "metavar": "N", "help": "differentiate N times by s"},
    "--sheet": {"type": int, "default": 1, "metavar": "N", "help": "2 continues from Re s + i0 straight down to s"},
    "--digits": {"type": int, "default": 15, "metavar": "N", "help": "relative to |value| (default: 15)"},
    "--jobs": {"type": int, "default": 1, "metavar": "N", "help": "solve diagrams on N cores (default: 1)"},
    "--bold": {"action": "store_true", "help": "bold integrals, exact in eps, not renormalized ones"},
    "--set": {
        "dest": "masses",
        "action": Assignments,
        "metavar": "NAME=VALUE",
        "example": "T=1",
        "help": 'give a symbol a value; repeat it, or write "T=1, H=(125/173)^2"',
    },
    "--families": {
        "action": "append",
        "default": [],
        "metavar": "PATH",
        "help": "the families of Kira, FeynCalc, FIRE, LiteRed, AMFlow or pySecDec",
    },
}


class Item(NamedTuple):
    """An integral or expression, and what to call it in the output."""

    label: str
    entry: Entry


def add(parser: ArgumentParser, *flags: str) -> None:
    """Those that mean the same in every command that has them."""
    for flag in flags:
        spellings = ["-j", flag] if flag == "--jobs" else [flag]
        parser.add_argument(*spellings, **_SHARED[flag])


def add_subjects(parser: ArgumentParser) -> None:
    parser.add_argument(
        "subjects", nargs="*", metavar="INTEGRAL", help='such as "I5a(1,7\',9,3,5)", or an expression in integrals'
    )
    parser.add_argument(
        "--file", action="append", default=[], metavar="FILE", help="read a result file, or definitions; - is stdin"
    )
    parser.add_argument(
        "--name",
        action="extend",
        type=lambda text: _split(text, ","),
        default=[],
        help="the assignment to take from it, or several, as in a,b (default: the last)",
    )


def items(options: Namespace, bold: bool = False, varied: Sequence[str] = (), keep_numbers: bool = True) -> list[Item]:
    """The arguments, then the files."""
    for text in options.subjects:
        # Or `eval "B(1,2)" 120` would print B at s = 0, and then the number 120.
        if not has_call(text) and text not in topologies():
            raise InputError(
                f'{shortened(text)!r} is not an integral. Write one in quotes, as in "I4(3,5,7,9)", '
                "and each other value after its own option, as in --set T=1 --set H=2"
            )
    if options.name and not options.file:
        raise InputError("--name picks an assignment of a result file: give one with --file")
    texts = written = [*map(str.strip, options.subjects), *map(read_text, options.file)]
    if hasattr(options, "families"):
        own_measure = getattr(options, "measure", "paper") == "paper"
        given = options.families or None, getattr(options, "s", NO_S), options.masses
        texts, options.s, options.masses = translate(texts, *given, own_measure=own_measure, varied=varied)
    found = [
        Item(" ".join(label.split()), one_entry(text, options.masses, bold, None, keep_numbers, varied))
        for label, text in zip(options.subjects, texts, strict=False)
    ]
    paths = ["stdin" if path == "-" else path for path in options.file]
    files = dict(zip(paths, texts[len(found) :], strict=True))
    for path, entries in file_entries(files, options.masses, bold, options.name, varied, keep_numbers).items():
        for entry in entries:
            own = (
                shortened(written[len(options.subjects) + paths.index(path)][slice(*entry.span)], 200)
                if len(entries) > 1
                else ""
            )
            found.append(Item(entry.label or own or shortened(path), entry))
    if not found:
        raise InputError('give an integral, as in "I4(3,5,7,9)", or an expression with --file')
    return found


def request(options: Namespace, bold: bool = False, varied: Sequence[str] = ()) -> tuple[list[str], list[Subject]]:
    """The labels, and the subjects with their symbols."""
    found, s = items(options, bold, varied), getattr(options, "s", NO_S)
    measure = getattr(options, "measure", "paper")
    entries = [evolve(item.entry, tree=in_measure(item.entry.tree, measure)) for item in found]
    return [item.label for item in found], read_request(
        entries, options.masses, s, options.qq, bold=bold, varied=varied
    )


def _split(text: str, separators: str) -> list[str]:
    """At those outside brackets."""
    pieces, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character in separators and not depth:
            pieces.append("")
        else:
            pieces[-1] += character
    return pieces


def _settings(text: str) -> list[str]:
    """A piece without = stays with the one before it, so that a decimal comma is named as such."""
    settings: list[str] = []
    for piece in _split(text, ",;"):
        if "=" in piece or not settings:
            settings.append(piece)
        elif piece.strip():
            settings[-1] += f",{piece}"
    return settings


def add_format(parser: ArgumentParser, formats: Sequence[str]) -> None:
    """The first is the default."""
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--format", type=str.lower, choices=formats, default=formats[0], help=f"default: {formats[0]}")
    for name in ("json", "csv", "dot"):
        if name in formats[1:]:
            group.add_argument(f"--{name}", dest="format", action="store_const", const=name, help=f"--format {name}")


def protect(inputs: Sequence[str], out: str) -> None:
    if any(os.path.realpath(path) == os.path.realpath(out) for path in inputs):
        raise InputError(f"{out} is an input, which is never overwritten")


def has_call(text: str) -> bool:
    return "(" in text or "[" in text


def topology_name(text: str) -> str:
    """The name alone, also from `I_4` or `I4(w,x,y,z)`."""
    try:
        found = parse_expression(text if has_call(text) else f"{text}(x)", vocabulary())
    except InputError:
        return text
    return found.name if isinstance(found, Integral) else text
