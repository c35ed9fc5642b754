"""Splits text into tokens, in the spellings of Python, Mathematica, FORM, LaTeX and a typeset page."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Container, Iterator
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from loopcore.errors import InputError
from loopcore.exact.number import Exact
from loopcore.notation.limits import MAX_NUMBER_DIGITS, OUT_OF_RANGE, TOO_MANY_DIGITS

_MINUS = r"\-\u2212\u2010-\u2014\ufe63\uff0d"
_PRIMES = {
    **dict.fromkeys("'\u2032\u2019\u2018\u00b4\u02b9\u02bc", 1),
    **dict.fromkeys('"\u2033\u201d\u201c\u02ba', 2),
    "\u2034": 3,
    "\u2057": 4,
}
_SUPERSCRIPTS = "\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079"
_SUBSCRIPTS = "".join(map(chr, range(0x2080, 0x208A))) + "\u2090"
_PLAIN = str.maketrans(_SUPERSCRIPTS + _SUBSCRIPTS + "\u207b\u207a", "0123456789" * 2 + "a-+", "{}")
_RENAMED = dict.fromkeys(("\u03b5", "\u03f5", r"\epsilon", r"\varepsilon", "CurlyEpsilon"), "eps") | {"ImaginaryI": "I"}
_NAMED_CHARACTER = r"\\\[(?!Rule)[A-Za-z]+\]"
_QUOTED = r"(?:Function|Symbol)\('(\w+)'\)"
_MODULE = r"(?:np|numpy|c?math|mp|mpmath|sp|sympy)\.(?=[A-Za-z])"
_DIGITS = r"[0-9]+(?:\\[ \t]*[\r\n]\s*[0-9]+)*"  # FORM and Mathematica break long numbers with a backslash
_SPACE = rf"[\s\ufeff\u200b$]+|\\(?:[,;!\s]|left\b|right\b)|\#[^\n\r]*|{_MODULE}"

# A kind that is an operator is named by its usual spelling in `_KINDS`.
_TOKEN = re.compile(
    rf"""(?P<replace>//?\.(?![0-9]))
    |(?P<single>[+/,)\[\]{{}};]|:?=|\.(?=\s*(?:[^\W\d]|[(\\])))
    |(?P<space>{_SPACE})
    |(?P<name>{_QUOTED}|\\(?:var)?epsilon
        |(?:[^\W\d_{_SUPERSCRIPTS}{_SUBSCRIPTS}]|{_NAMED_CHARACTER})(?:_\{{\w+\}}|[^\W{_SUPERSCRIPTS}]|{_NAMED_CHARACTER})*+
        (?:\?(?=\s*[,)]))?)
    |(?P<number>(?P<mantissa>{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:``?[0-9.]*)?
        (?:(?P<letter>[eEdD]|\*\^)(?P<sign>[+{_MINUS}]?)(?P<exponent>[0-9]+))?(?P<imaginary>[jJi](?!\w))?)
    |(?P<comment>\(\*)
    |(?P<rule>->|:>|\u2192|\\\[Rule(?:Delayed)?\])
    |(?P<prime>[{"".join(_PRIMES)}]|\^?\\prime|\^\{{(?:\s*\\prime)+\s*\}})
    |(?P<power>\^|\*\*)
    |(?P<times>[*\u00d7\u00b7\u22c5\u2217]|\\times|\\cdot)
    |(?P<minus>[{_MINUS}])
    |(?P<open>\()
    |(?P<over>[\u2044\u2215\u00f7])
    |(?P<superscript>[\u207b\u207a]?[{_SUPERSCRIPTS}]+)
    |(?P<stray>.)""",
    re.VERBOSE | re.DOTALL,
)
_KINDS = {"power": "^", "times": "*", "minus": "-", "open": "(", "over": "/", "rule": "->"}
_FORM_LOG = re.compile(r"\AT?FORM [0-9]|^W?Time = +[0-9.]+ sec|^ +[0-9.]+ sec out of", re.MULTILINE)
_COMMENT_MARK = re.compile(r"\(\*|\*\)")
_NAME = re.compile(
    rf"\(\*.*?\*\)|\#[^\n]*|((?:[^\W\d_]|{_NAMED_CHARACTER})(?:\w|{_NAMED_CHARACTER})*+)(?!\[)", re.DOTALL
)
_BARE_NAME = re.compile(r"\(\*.*?\*\)|\#[^\n]*|([^\W\d_]\w*+)(?!\s*[(\[])", re.DOTALL)
_BEFORE_STATEMENT = re.compile(
    r"""(?:[\s;\ufeff]+|\#[^\r\n]*|(?<![^\r\n\ufeff])\*[^\r\n]*|\.(?:sort|end|store)\b
    |(?i:Symbols?|C?Functions?|PolyRatFun|Format|Print|Argument)\ +[\w+][\w,+\ \r\n]*;|(?i:Print|EndArgument)\ *;
    |(?:(?i:Local|Global)|L|G)\ +(?=\w+\s*=)|id\ +(?=\w+\([^=;]*\?[^=;]*\)\s*=))*""",
    re.VERBOSE,
)
_EXCERPT = 30


class NotationError(InputError):
    """A mistake at `text[position]`. The message is one line, and shows the place."""

    text = ""
    position = 0

    @classmethod
    def at(cls, text: str, position: int, problem: str) -> NotationError:
        line_start = text.rfind("\n", 0, position) + 1
        place = f"column {position - line_start + 1}"
        if "\n" in text.strip():
            place = f"line {text.count(chr(10), 0, position) + 1}, {place}"
        before = "..." * (position > _EXCERPT) + text[max(position - _EXCERPT, 0) : position]
        after = text[position : position + _EXCERPT] + "..." * (len(text) > position + _EXCERPT)
        excerpt = "".join(c if c.isprintable() else " " for c in f"{before} <HERE> {after}").strip()
        error = cls(f"{problem}, at {place}: {excerpt}")
        error.text, error.position = text, position
        return error


class Token(NamedTuple):
    kind: str
    start: int
    end: int
    value: Exact | str | int = 0
    """A number, a name, or a count of primes."""
    starts_line: bool = False


def tokens(text: str, position: int = 0, symbols: Container[str] = ()) -> Iterator[Token]:
    """The tokens, one at a time, so that a mistake is refused before the rest is read. The last is "end"."""
    starts_line = False
    while match := _TOKEN.match(text, position):
        kind, spelling = match.lastgroup or "", match[0]
        start, position = match.span()
        if kind == "space":
            starts_line |= spelling[0] not in "(\\" and ("\n" in spelling or "\r" in spelling)
            continue
        if kind == "comment":
            position = _comment_end(text, start)
            continue
        value: Exact | str | int = 0
        try:
            if kind == "name":
                value = plain_name(spelling)
            elif kind == "number" and match["letter"] in ("d", "D") and not _is_fortran(match, symbols):
                value, position = Exact(decimal(match["mantissa"], "0")), match.start("letter")
            elif kind == "number":
                sign = "" if match["sign"] in (None, "", "+") else "-"
                size = decimal(match["mantissa"], sign + (match["exponent"] or "0"))
                value = Exact(0, size) if match["imaginary"] else Exact(size)
            elif kind == "prime":
                value = _PRIMES.get(spelling) or spelling.count("prime")
            elif kind == "superscript":
                whole = decimal(spelling.translate(_PLAIN).lstrip("+-"), "0")
                value = Exact(-whole if spelling[0] == "\u207b" else whole)
            elif kind == "stray":
                raise InputError(f"unexpected character {spelling!r}")
        except InputError as error:
            raise NotationError.at(text, start, str(error)) from None
        yield Token(
            spelling if kind in ("single", "replace") else _KINDS.get(kind, kind), start, position, value, starts_line
        )
        starts_line = False
    yield Token("end", len(text), len(text))


def _comment_end(text: str, start: int) -> int:
    """Mathematica's comments nest."""
    depth = 0
    for mark in _COMMENT_MARK.finditer(text, start):
        depth += 1 if mark[0] == "(*" else -1
        if not depth:
            return mark.end()
    raise NotationError.at(text, start, "this comment is not closed")


def without_form_log(text: str) -> str:
    """Of all that a run of FORM prints, only the expressions. Lines and columns stay where they were."""
    if not _FORM_LOG.search(text):
        return text
    return re.sub(r"(?m)^(   \S+ =[^;]*;)|[^\r\n]+", lambda part: part[1] or " " * len(part[0]), text)


def statement_start(text: str, position: int) -> int:
    """Passes over what FORM writes around its expressions: declarations, keywords and comments."""
    match = _BEFORE_STATEMENT.match(text, position)
    return match.end() if match else position


def names_in(text: str) -> set[str]:
    return {plain_name(name) for name in set(_NAME.findall(text)) if name}


def bare_names(text: str) -> set[str]:
    """The names that somewhere have no bracket after them."""
    return {plain_name(name).removesuffix("_") for name in set(_BARE_NAME.findall(text)) if name}


def _is_fortran(number: re.Match[str], symbols: Container[str]) -> bool:
    """Tells 1.5d-1, 1d-3, 2d+02 and 2d0, which are numbers, from 2d-4, which is 2 d - 4."""
    if number["sign"]:
        return "." in number["mantissa"] or number["mantissa"] == "1" or number["exponent"][0] == "0"
    name = _TOKEN.match(number.string, number.start("letter"))
    return name is not None and name.end() == number.end() and name[0] not in symbols


def plain_name(spelling: str) -> str:
    if spelling.isalnum() and spelling.isascii():
        return spelling
    if quoted := re.fullmatch(_QUOTED, spelling):
        return quoted[1]
    name = re.sub(_NAMED_CHARACTER, _character, spelling)
    return _RENAMED.get(name) or name.translate(_PLAIN).replace("?", "_")


def _character(named: re.Match[str]) -> str:
    """The Greek letter for Mathematica's \\[Alpha] or \\[CapitalDelta]. Any other keeps its name."""
    name = named[0][2:-1]
    case = "CAPITAL" if name.startswith("Capital") else "SMALL"
    try:
        return unicodedata.lookup(f"GREEK {case} LETTER {name.removeprefix('Capital').replace('Lambda', 'Lamda')}")
    except KeyError:
        return name


def decimal(mantissa: str, exponent: str) -> Fraction:
    """The value of unsigned digits with an optional point, times 10^exponent."""
    whole, _, fraction = ("".join(mantissa.replace("\\", "").split()) if "\\" in mantissa else mantissa).partition(".")
    if len(whole) + len(fraction) > MAX_NUMBER_DIGITS:
        raise InputError(TOO_MANY_DIGITS)
    if len(exponent) > 12 or abs(int(exponent)) > MAX_NUMBER_DIGITS:
        raise InputError(OUT_OF_RANGE)
    digits = int(whole + fraction) if len(mantissa) < 600 else int(Decimal(whole + fraction))  # int() has a limit
    shift = int(exponent) - len(fraction)
    return Fraction(digits * 10**shift) if shift >= 0 else Fraction(digits, 10**-shift)
