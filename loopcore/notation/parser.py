"""The grammar.

    text     = sum {(";" | line end) sum}                   a line that starts with an operator continues the last
    sum      = product {("+" | "-") product}
    product  = signed {("*" | "/") signed | power}          a space multiplies, as in Mathematica
    signed   = {"+" | "-"} power
    power    = atom ["^" signed | superscript]
    atom     = number | symbol | "(" sum ")" | name "(" argument {"," argument} ")"
    argument = sum {"'"}

Square brackets may stand for round ones. A name is an integral when arguments follow it, so T, E
and H can be masses as well, and I the imaginary unit.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple, NoReturn, TypeVar

from loopcore.errors import InputError
from loopcore.exact.number import Exact
from loopcore.notation import limits
from loopcore.notation.names import FUNCTIONS
from loopcore.notation.tokens import NotationError, Token, decimal, tokens
from loopcore.notation.tree import IMAGINARY_UNIT, MINUS_ONE, Builder, Expression, Integral, as_argument

_T = TypeVar("_T")
_Argument = tuple[Exact | str, int]

_CLOSING = {"(": ")", "[": "]", "{": "}"}
_OPENS = dict.fromkeys(_CLOSING, 1) | dict.fromkeys(_CLOSING.values(), -1)
_NOT_FINITE = {"nan", "inf", "infinity", "oo", "zoo", "complexinfinity", "indeterminate"}
_FORMS = {"Derivative", "Complex", "Rational"}  # Mathematica's, which look like integrals
_SUBSCRIPTED = re.compile(r"[A-Za-z]+_[0-9]\w*")
_CACHED_LENGTH = 400

_PLAIN_CALL = re.compile(r"([A-Za-z][A-Za-z0-9]*)(?:\(([-\w.,/' ]{1,400})\)|\[([-\w.,/' ]{1,400})\])", re.ASCII)
_PLAIN_NUMBER = re.compile(r"(-?)([0-9]+\.?[0-9]*)(?:e([-+]?[0-9]{1,3})|/([1-9][0-9]*))?")


class Vocabulary(NamedTuple):
    """What settles the few spellings that can mean two things, such as `A (x)`."""

    mass_count: Callable[[str], int | None] = lambda name: None
    """Of the integral of this name, if there is one."""
    symbols: frozenset[str] = frozenset()
    """The names that have values."""


NO_NAMES = Vocabulary()


class Statement(NamedTuple):
    value: Expression
    start: int
    end: int


def parse_integral(text: str) -> Integral:
    """One integral, such as `I5a(1,7',9,3,5)`. Whether its name exists is for the registry to say."""
    found = parse_expression(text)
    if not isinstance(found, Integral):
        raise InputError(f"expected a single integral, a name with its squared masses in brackets, not {text!r:.60}")
    return found


def parse_expression(text: str, vocabulary: Vocabulary = NO_NAMES) -> Expression:
    """Arithmetic in numbers, symbols and integrals. What has only numbers is worked out."""
    if not isinstance(text, str):
        raise InputError(f"expected text, not {type(text).__name__}")
    return (_parse_short if len(text) <= _CACHED_LENGTH else _parse_one)(text, vocabulary)


def parse_statements(text: str, vocabulary: Vocabulary = NO_NAMES) -> list[Statement]:
    if len(text) > limits.MAX_TEXT_LENGTH:
        raise InputError(f"text may have at most {limits.MAX_TEXT_LENGTH:,} characters")
    return _Parser(text, vocabulary).statements()


def _parse_one(text: str, vocabulary: Vocabulary) -> Expression:
    first, *others = parse_statements(text, vocabulary)
    if others:
        problem = "a second expression begins: pass several as a list, or join them with an operator"
        raise NotationError.at(text, others[0].start, problem)
    return first.value


@lru_cache(maxsize=2048)
def _parse_short(text: str, vocabulary: Vocabulary) -> Expression:
    if (call := _PLAIN_CALL.fullmatch(text)) and (integral := _plain_integral(call, vocabulary)):
        return integral
    number = _plain_number(text)
    return _parse_one(text, vocabulary) if number is None else number


def _plain_number(text: str) -> Exact | None:
    if not (match := _PLAIN_NUMBER.fullmatch(text)):
        return None
    sign, mantissa, exponent, divisor = match.groups()
    size = decimal(mantissa, exponent or "0")
    if divisor:
        size = Fraction(size.numerator, size.denominator * int(divisor))
    return Exact(-size if sign else size)


@lru_cache(maxsize=2048)
def _plain_argument(text: str, vocabulary: Vocabulary) -> _Argument:
    bare = text.rstrip("' ")
    return as_argument(_parse_short(bare.strip(), vocabulary)), text.count("'", len(bare))


def _plain_integral(call: re.Match[str], vocabulary: Vocabulary) -> Integral | None:
    """The usual case, without tokens. None leaves it to the full grammar, which also places any mistake."""
    if call[1] in _FORMS:
        return None
    try:
        masses, primes = zip(
            *(_plain_argument(one, vocabulary) for one in (call[2] or call[3]).split(",")), strict=True
        )
    except InputError:
        return None
    return Integral(call[1], masses, primes) if sum(primes) <= limits.MAX_PRIMES else None


class _Parser:
    def __init__(self, text: str, vocabulary: Vocabulary) -> None:
        self.text, self.vocabulary = text, vocabulary
        self.brackets = 0
        self.build = Builder()
        self.depth = 0
        self.stop = len(text)  # where the present argument would grow too long
        self.previous_end = 0
        self.seek(0)

    def seek(self, position: int) -> None:
        self.tokens = tokens(self.text, position, self.vocabulary.symbols)
        self.token = next(self.tokens)

    def take(self) -> Token:
        taken, self.token = self.token, next(self.tokens)
        self.previous_end = taken.end
        self.brackets += _OPENS.get(taken.kind, 0)
        if taken.end > self.stop:
            self.fail(f"an argument may have at most {limits.MAX_VALUE_LENGTH:,} characters")
        return taken

    def fail(self, problem: str, position: int | None = None) -> NoReturn:
        raise NotationError.at(self.text, self.token.start if position is None else position, problem) from None

    def expect(self, kind: str, wanted: str = "") -> None:
        if self.token.kind != kind:
            self.unexpected(wanted or f"'{kind}'")
        self.take()

    def unexpected(self, wanted: str) -> NoReturn:
        if self.token.kind == "prime":
            self.fail("a prime belongs at the end of an integral's argument")
        self.fail(f"expected {wanted}{' but the text ends' if self.token.kind == 'end' else ''}")

    def placed(self, position: int, make: Callable[..., _T], *parts: object) -> _T:
        """`make(*parts)`, with any complaint pointing at `position`."""
        try:
            return make(*parts)
        except InputError as error:
            self.fail(str(error), position)

    def statements(self) -> list[Statement]:
        found: list[Statement] = []
        while not found or self.token.kind != "end":
            start = self.token.start
            found.append(Statement(self.sum(), start, self.previous_end))
            if self.token.kind == ",":
                self.fail("unexpected ',': decimals take a point, and several integrals go in a list")
            if self.token.kind not in (";", "end") and not self.line_ends():
                self.unexpected("an operator or the end")
            while self.token.kind == ";":
                self.take()
        return found

    def line_ends(self) -> bool:
        return self.token.starts_line and not self.brackets

    def sum(self) -> Expression:
        start, terms = self.token.start, [self.product()]
        while self.token.kind in ("+", "-"):
            terms.append(self.product())
        return terms[0] if len(terms) == 1 else self.placed(start, self.build.add, terms)

    def product(self) -> Expression:
        start, factors, divided = self.token.start, [self.signed()], False
        while True:
            kind, position = self.token.kind, self.token.start
            if kind in ("*", "/"):
                self.take()
                factor, divided = self.signed(), kind == "/"
                factors.append(self.placed(position, self.build.raise_to, factor, MINUS_ONE) if divided else factor)
            elif kind in ("name", "(", "[", "{") and not self.line_ends():
                if divided and position == self.previous_end:
                    self.fail("this could be above or below the fraction bar: write * or brackets")
                factors.append(self.signed())
                divided = False
            else:
                return factors[0] if len(factors) == 1 else self.placed(start, self.build.multiply, factors)

    def signed(self) -> Expression:
        self.depth += 1
        if self.depth > limits.MAX_NESTING + 1:
            self.fail(f"brackets and powers may nest at most {limits.MAX_NESTING} deep")
        negative = False
        while self.token.kind in ("+", "-"):
            negative ^= self.take().kind == "-"
        result = self.atom()
        if self.token.kind in ("^", "superscript"):
            mark = self.take()
            result = self.placed(
                mark.start, self.build.raise_to, result, self.signed() if mark.kind == "^" else mark.value
            )
        self.depth -= 1
        return self.build.multiply((MINUS_ONE, result)) if negative else result

    def atom(self) -> Expression:
        kind, start, _, value, _ = self.token
        if kind == "number" and isinstance(value, Exact):
            self.take()
            return value
        if kind in _CLOSING:
            self.take()
            inside = self.sum()
            self.expect(_CLOSING[kind])
            return inside
        if kind != "name":
            self.unexpected("a number, a symbol or an integral")
        if (call := _PLAIN_CALL.match(self.text, start)) and (integral := _plain_integral(call, self.vocabulary)):
            self.previous_end = call.end()
            self.seek(call.end())
            return integral
        name = str(self.take().value)
        if self.token.kind == "[" and name in _FORMS:
            return self.mathematica_form(name, start)
        if self.token.kind in ("(", "[") and self.arguments_follow(name):
            return self.integral(name, start)
        if name.lower() in _NOT_FINITE:
            self.fail(limits.NOT_FINITE, start)
        return IMAGINARY_UNIT if name == "I" else name

    def arguments_follow(self, name: str) -> bool:
        """Tells `T (x,y,z)` from the product `T (x+y)`."""
        if self.token.start == self.previous_end:
            return True
        depth = 0
        for token in tokens(self.text, self.token.start):
            depth += _OPENS.get(token.kind, 0)
            if depth == 1 and token.kind in (",", "prime"):
                return True
            if not 0 < depth <= limits.MAX_NESTING or token.end > self.token.start + limits.MAX_VALUE_LENGTH:
                break
        return name in FUNCTIONS or self.vocabulary.mass_count(name) == 1

    def integral(self, name: str, start: int, orders: list[int] | None = None) -> Integral:
        if _SUBSCRIPTED.fullmatch(name) and self.vocabulary.mass_count(name) is None:
            name = name.replace("_", "")
        arguments = self.arguments()
        primes = tuple(count for _, count in arguments)
        if orders is not None:
            if len(orders) != len(primes):
                self.fail("Derivative needs one order for each argument", start)
            primes = tuple(a + b for a, b in zip(primes, orders, strict=True))
        return Integral(name, tuple(mass for mass, _ in arguments), self.placed(start, limits.check_primes, primes))

    def arguments(self) -> list[_Argument]:
        if self.token.kind not in ("(", "["):
            self.unexpected("arguments in brackets")
        closing = _CLOSING[self.take().kind]
        found = [] if self.token.kind == closing else [self.argument()]
        while self.token.kind == ",":
            if len(found) == limits.MAX_ARGUMENTS:
                self.fail(f"an integral may have at most {limits.MAX_ARGUMENTS} arguments")
            self.take()
            found.append(self.argument())
        self.expect(closing, f"',' or '{closing}'")
        return found

    def argument(self) -> _Argument:
        start, outer_stop = self.token.start, self.stop
        self.stop = min(outer_stop, start + limits.MAX_VALUE_LENGTH)
        if self.token.value == "Derivative":  # Mathematica prints x' as Derivative[1][x]
            self.take()
            primes = sum(self.orders(start))
            self.expect("[")
            mass = self.sum()
            self.expect("]")
        else:
            primes, mass = 0, self.sum()
        while self.token.kind == "prime" and isinstance(self.token.value, int):
            primes += self.token.value
            self.placed(self.take().start, limits.check_primes, (primes,))
        self.stop = outer_stop
        return self.placed(start, as_argument, mass), primes

    def numbers(self, start: int) -> list[Exact]:
        self.depth += 1
        if self.depth > limits.MAX_NESTING + 1:
            self.fail(f"brackets and powers may nest at most {limits.MAX_NESTING} deep")
        arguments = self.arguments()
        self.depth -= 1
        found = [mass for mass, primes in arguments if isinstance(mass, Exact) and not primes]
        if len(found) != len(arguments):
            self.fail("expected only numbers in these brackets", start)
        return found

    def orders(self, start: int) -> list[int]:
        found = self.numbers(start)
        if any(order.im or order.re < 0 or order.re.denominator != 1 for order in found):
            self.fail("the orders of a derivative are whole numbers", start)
        return [order.re.numerator for order in found]

    def mathematica_form(self, name: str, start: int) -> Expression:
        """`Derivative[1,0][B][x,y]`, `Complex[a,b]` or `Rational[a,b]`."""
        if name == "Derivative":
            orders = self.orders(start)
            self.expect("[")
            head = str(self.token.value)
            self.expect("name", "the name of an integral")
            self.expect("]")
            return self.integral(head, start, orders)
        parts = self.numbers(start)
        if len(parts) != 2:
            self.fail(f"{name} takes two numbers", start)
        if name == "Complex":
            return parts[0] + IMAGINARY_UNIT * parts[1]
        return parts[0] * self.placed(start, self.build.power, parts[1], -1)
