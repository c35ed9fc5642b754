"""The options that several commands share."""

from __future__ import annotations

import re
import sys
from argparse import Action, ArgumentParser, Namespace
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from loopcore.errors import InputError
from loopcore.notation import Expression, Integral, Symbols, leaves, parse_expression
from loopcore.notation.limits import MAX_TEXT_LENGTH
from loopcore.notation.names import FUNCTIONS
from loopcore.notation.parser import parse_statements
from loopcore.notation.symbols import NO_QQ, NO_S
from loopcore.result import shortened
from loopcore.topology.reading import read_request, vocabulary
from loopcore.topology.registry import topologies

_MOST_BYTES = 4 * MAX_TEXT_LENGTH


class Subject(NamedTuple):
    """An integral or expression, and what to call it in the output."""

    label: str
    text: str


def add_subjects(parser: ArgumentParser) -> None:
    parser.add_argument(
        "subjects", nargs="*", metavar="INTEGRAL", help='such as "I5a(1,7\',9,3,5)", or an expression in integrals'
    )
    parser.add_argument(
        "--file", action="append", default=[], metavar="FILE", help="read expressions from a file; - is stdin"
    )


def subjects(options: Namespace) -> list[Subject]:
    """The arguments, then the files."""
    for text in options.subjects:
        # Or `eval "B(1,2)" 120` would print B at s = 0, and then the number 120.
        if not has_call(text) and text not in topologies():
            raise InputError(
                f'{shortened(text)!r} is not an integral. Write one in quotes, as in "I4(3,5,7,9)", '
                "and each other value after its own option, as in --set T=1 --set H=2"
            )
    found = [Subject(" ".join(text.split()), text.strip()) for text in options.subjects]
    for name in options.file:
        text = _read(name)
        parts = [text[one.start : one.end] for one in parse_statements(text, vocabulary(options.masses))]
        label = "stdin" if name == "-" else shortened(name)
        found += [Subject(label, text)] if len(parts) == 1 else [Subject(shortened(part, 200), part) for part in parts]
    if not found:
        raise InputError('give an integral, as in "I4(3,5,7,9)", or an expression with --file')
    return found


def request(
    found: Sequence[Subject], options: Namespace, bold: bool = False, varied: Sequence[str] = ()
) -> tuple[list[Expression], Symbols]:
    texts = [subject.text for subject in found]
    return read_request(texts, options.masses, getattr(options, "s", NO_S), options.qq, bold=bold, varied=varied)


def _read(name: str) -> str:
    try:
        if name == "-":
            raw = sys.stdin.buffer.read(_MOST_BYTES + 1)
        else:
            with Path(name).open("rb") as file:
                raw = file.read(_MOST_BYTES + 1)
        if len(raw) > _MOST_BYTES:
            raise InputError(f"{name} is too long: text may have at most {MAX_TEXT_LENGTH:,} characters")
        return raw.decode("utf-16" if raw.startswith((BOM_UTF16_LE, BOM_UTF16_BE)) else "utf-8-sig")
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from error
    except UnicodeError as error:
        raise InputError(f"cannot read {name}: save it as UTF-8 text") from error


def add_s(parser: ArgumentParser) -> None:
    parser.add_argument("--s", default=NO_S, help="the squared momentum; a real s means s + i0 (default: 0)")


def add_qq(parser: ArgumentParser) -> None:
    parser.add_argument("--qq", default=NO_QQ, help="the squared renormalization scale Q^2 (default: 1)")


def add_digits(parser: ArgumentParser) -> None:
    parser.add_argument("--digits", type=int, default=15, metavar="N", help="relative to |value| (default: 15)")


def add_bold(parser: ArgumentParser) -> None:
    parser.add_argument("--bold", action="store_true", help="bold integrals, exact in eps, not renormalized ones")


def add_masses(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        dest="masses",
        action=_SetMasses,
        default={},
        metavar="NAME=VALUE",
        help='give a symbol a value; repeat it, or write "T=1, H=(125/173)^2"',
    )


class _SetMasses(Action):
    def __call__(
        self, parser: ArgumentParser, options: Namespace, text: str | Sequence[Any] | None, option: str | None = None
    ) -> None:
        masses = dict(options.masses)
        for setting in re.split(r"[,;](?=[^,;=]*=)", str(text)):
            name, _, value = (part.strip() for part in setting.partition("="))
            if not name or not value:
                raise InputError(f"--set takes NAME=VALUE, as in --set T=1, not {shortened(setting)!r}")
            if name in masses:
                raise InputError(f"--set gives {name} twice")
            masses[name] = value
        options.masses = masses


def add_format(parser: ArgumentParser, formats: Sequence[str]) -> None:
    """The first is the default."""
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--format", type=str.lower, choices=formats, default=formats[0], help=f"default: {formats[0]}")
    for name in ("json", "csv", "dot"):
        if name in formats[1:]:
            group.add_argument(f"--{name}", dest="format", action="store_const", const=name, help=f"--format {name}")


def has_call(text: str) -> bool:
    return "(" in text or "[" in text


def topology_name(text: str) -> str:
    """The name alone, also from `I_4` or `I4(w,x,y,z)`."""
    try:
        found = parse_expression(text if has_call(text) else f"{text}(x)", vocabulary())
    except InputError:
        return text
    return found.name if isinstance(found, Integral) else text


def integrals_in(tree: Expression) -> list[Integral]:
    calls = (leaf for leaf in leaves(tree) if isinstance(leaf, Integral))
    return [call for call in dict.fromkeys(calls) if call.name not in FUNCTIONS]
