"""The notation: its statements, and the operands of the arithmetic in `grammar.py`.

    text      = statement {(";" | line end) statement}      a line that starts with an operator continues the last
    statement = replacement [("=" | ":=" | "+=" | "-=" | "*=" | "/=") replacement]
    atom      = number | symbol | "(" replacement {"," replacement} ")" | name "(" argument {"," argument} ")"
    argument  = replacement {"'"}

Square and curly brackets may stand for round ones. A name is an integral when arguments follow it, so T, E
and H can be masses as well, and I the imaginary unit.

A text with definitions may give any name a meaning. So there each name with arguments stays a `Call` as it was spelled,
and so do lists and the operators of assignments and rules. `substitution.py` resolves them.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from loopcore.caches import cached
from loopcore.errors import InputError
from loopcore.exact.number import Exact
from loopcore.notation import limits
from loopcore.notation.calls import BUILT_IN, NO_NAMES, Vocabulary, integral_name, is_known, make_call
from loopcore.notation.form_log import without_form_log
from loopcore.notation.grammar import CLOSING, NO_PARTS, NOT_FOLLOWED, OPENS, Grammar
from loopcore.notation.names import CONSTANTS, LIST, REGULATORS
from loopcore.notation.script_parser import ScriptParser
from loopcore.notation.tokens import NotationError, bare_names, decimal, statement_start, tokens, without_dollars
from loopcore.notation.tree import IMAGINARY_UNIT, MINUS_ONE, Call, Expression, Integral, as_argument

_Argument = tuple[Expression, int]

_NOT_FINITE = {"nan", "inf", "infinity", "oo", "zoo", "complexinfinity", "indeterminate"}
_ALWAYS_SYMBOLS = {"s", "qq", *REGULATORS, *CONSTANTS}
_CACHED_LENGTH = 400
BYTES_PER_CHARACTER = 100
"""A generous estimate, for a text and its tree."""

_PLAIN_CALL = re.compile(r"([A-Za-z][A-Za-z0-9]*)(?:\(([-\w.,/' ]{1,400})\)|\[([-\w.,/' ]{1,400})\])", re.ASCII)
_PRIMED_MASS = re.compile(r"Derivative\s*\[[^\],]*\]\s*\[[^\[\]]*\](?!\s*\[)")  # Mathematica's x'
_PLAIN_NUMBER = re.compile(r"(-?)([0-9]+\.?[0-9]*)(?:e([-+]?[0-9]{1,3})|/([1-9][0-9]*))?")

_COMMAND = re.compile(r"([A-Z][a-z]\w*)\[")
_CLEAN_START = re.compile(r'(?:Clear|ClearAll|Remove)\[(?:"Global`\*"|[\w\s,]*)\]')
_SQUARE_CALL = re.compile(r"\w\[")
_FORM_PROGRAM = re.compile(r"^\s*(?:(?:(?i:Local|Global)|L|G) +\w+\s*=|\.(?:sort|end)\b)", re.MULTILINE)
_FORM_COMMAND = re.compile(r"([A-Za-z]+)(?: +[\w(]| +-\w|,)")


class Statement(NamedTuple):
    tree: Expression
    start: int
    end: int
    where: str = ""
    """Such as "line 3", in a text of several lines."""
    is_borrowed: bool = False
    """Whether it is from another file, which lends only its definitions."""


def parse_expression(text: str, vocabulary: Vocabulary = NO_NAMES) -> Expression:
    """Arithmetic in numbers, symbols, functions and integrals. What has only numbers is worked out."""
    if not isinstance(text, str):
        raise InputError(f"expected text, not {type(text).__name__}")
    return (_parse_short if len(text) <= _CACHED_LENGTH else _parse_one)(text, vocabulary)


def parse_statements(
    text: str, vocabulary: Vocabulary = NO_NAMES, with_definitions: bool = False
) -> Sequence[Statement]:
    if len(text) > limits.MAX_TEXT_LENGTH:
        raise InputError(f"text may have at most {limits.MAX_TEXT_LENGTH:,} characters")
    return (_parse_long if len(text) > _CACHED_LENGTH else _parse)(text, vocabulary, with_definitions)


def _parse(text: str, vocabulary: Vocabulary, with_definitions: bool) -> Sequence[Statement]:
    text = without_dollars(without_form_log(text) if with_definitions else text)
    return _Parser(text, vocabulary, with_definitions, statement_start(text, 0)).statements()


_parse_long = cached(16, lambda statements: BYTES_PER_CHARACTER * statements[-1].end)(_parse)


def second_expression(text: str, position: int) -> NotationError:
    problem = "a second expression begins: pass several as a list, or join them with an operator"
    return NotationError.at(text, position, problem)


def _parse_one(text: str, vocabulary: Vocabulary) -> Expression:
    first, *others = parse_statements(text, vocabulary)
    if others:
        raise second_expression(text, others[0].start)
    return first.tree


@cached(2048)
def _parse_short(text: str, vocabulary: Vocabulary) -> Expression:
    if (call := _PLAIN_CALL.fullmatch(text)) and (integral := _plain_integral(call, vocabulary)):
        return integral
    number = None if "".join(text.partition("e")[1:]) in vocabulary.symbols else _plain_number(text)
    return _parse_one(text, vocabulary) if number is None else number


def _plain_number(text: str) -> Exact | None:
    if not (match := _PLAIN_NUMBER.fullmatch(text)):
        return None
    sign, mantissa, exponent, divisor = match.groups()
    size = decimal(mantissa, exponent or "0")
    if divisor:
        size = Fraction(size.numerator, size.denominator * int(divisor))
    return Exact(-size if sign else size)


@cached(2048)
def _plain_argument(text: str, vocabulary: Vocabulary) -> tuple[Exact | str, int]:
    bare = text.rstrip("' ")
    return as_argument(_parse_short(bare.strip(), vocabulary)), text.count("'", len(bare))


def _plain_integral(call: re.Match[str], vocabulary: Vocabulary) -> Integral | None:
    """The usual case, without tokens. None leaves it to the full grammar, which also places any mistake."""
    shape, texts = vocabulary.shape(call[1]), (call[2] or call[3]).split(",")
    if shape is None or shape.masses != len(texts):
        return None
    try:
        masses, primes = zip(*(_plain_argument(text, vocabulary) for text in texts), strict=True)
    except InputError:
        return None
    return Integral(call[1], masses, primes) if sum(primes) <= limits.MAX_PRIMES else None


class _Parser(Grammar):
    def statements(self) -> list[Statement]:
        found: list[Statement] = []
        while (clearing := _CLEAN_START.match(self.text, self.token.start)) and self.with_definitions:
            self.seek(statement_start(self.text, clearing.end()))
        if self.token.kind == "end":
            if cell := re.search(r"\(\* ::(?:Input|Code)::", self.text):
                self.fail(
                    "all the code is in comment cells: make them initialization cells, and save again", cell.start()
                )
            self.fail("expected an integral or an expression, but there is none")
        line, start, has_lines = 1, 0, "\n" in self.text.strip()
        while self.token.kind != "end":
            line, start = line + self.text.count("\n", start, self.token.start), self.token.start
            found.append(Statement(self.statement(), start, self.previous_end, f"line {line}" * has_lines))
            if self.leading_minus and self.token.kind != ";" and _SQUARE_CALL.search(self.text):
                problem = "in Mathematica a new statement starts here: indent this line, or end the one before with ;"
                self.fail(problem, self.leading_minus)
            self.leading_minus = 0
            if self.token.kind == ",":
                self.fail("unexpected ',': decimals take a point, and several integrals go in a list")
            if self.token.kind not in (";", "end") and not self.line_ends():
                self.unexpected("an operator or the end")
            self.seek(statement_start(self.text, self.token.start))
        return found

    def statement(self) -> Expression:
        start = self.token.start
        if self.with_definitions and self.text.startswith(("++", "--"), start):
            self.fail(NOT_FOLLOWED.format(self.text[start : start + 2]))
        try:
            tree = self.replacement()
        except NotationError:
            command = _COMMAND.match(self.text, start)
            if command and self.brackets and not is_known(command[1], self.vocabulary):
                self.fail(NOT_FOLLOWED.format(command[1]), start)
            raise
        if self.with_definitions and self.token.kind in ("=", ":="):
            return Call(self.take().kind, (tree, self.replacement()))
        if self.with_definitions and self.token.kind in ("+=", "-=", "*=", "/="):
            sign, change = self.take().kind[0], self.replacement()
            if sign in "-/":
                inverse = self.build.raise_to if sign == "/" else lambda *factors: self.build.multiply(factors)
                change = self.placed(start, inverse, change, MINUS_ONE)
            return Call("=", (tree, (self.build.add if sign in "+-" else self.build.multiply)((tree, change))))
        if (command := _FORM_COMMAND.match(self.text, start)) and self.is_form_program:
            self.fail(NOT_FOLLOWED.format(command[1]), start)
        return tree

    @cached_property
    def is_form_program(self) -> bool:
        return self.with_definitions and _FORM_PROGRAM.search(self.text) is not None

    def atom(self) -> Expression:
        kind, start, _, value, _ = self.token
        if kind == "number" and isinstance(value, Exact):
            self.take()
            return value
        if kind in CLOSING:
            return self.bracket()
        if kind != "name":
            self.unexpected("a number, a symbol or an integral")
        plain = None if self.with_definitions else _PLAIN_CALL.match(self.text, start)
        if plain and (integral := _plain_integral(plain, self.vocabulary)):
            self.skip_to(plain.end())
            return integral
        name, foreign = str(self.take().value), self.vocabulary.foreign
        if foreign and self.token.kind in ("(", "[") and foreign.calls.match(self.text, start):  # "(*" opens no call
            script = ScriptParser(self.text, self.token.start, self.depth)
            arguments = script.sequence()
            self.skip_to(script.previous_end)
            return Call(name, arguments, (0,) * len(arguments))
        if self.token.kind == "[" and name == "Derivative":
            return self.derivative(start)
        if self.token.kind in ("(", "[") and self.arguments_follow(name):
            return self.call(name, start)
        if name.lower() in _NOT_FINITE:
            self.fail(limits.NOT_FINITE, start)
        if name not in self.vocabulary.symbols and name.removeprefix("mass") in self.vocabulary.symbols:
            return name.removeprefix("mass")  # as a name that Mathematica or FORM owns is written
        return IMAGINARY_UNIT if name in ("I", "i_") else name

    def bracket(self) -> Expression:
        closing = CLOSING[self.take().kind]
        is_list = self.with_definitions and self.token.kind == closing == "}"
        items = [] if is_list else [self.replacement()]
        while self.with_definitions and self.token.kind == ",":
            is_list = self.take().kind == ","
            if self.token.kind != closing:
                items.append(self.replacement())
        self.expect(closing)
        return Call(LIST, tuple(items)) if is_list else items[0]

    @cached_property
    def symbols(self) -> set[str]:
        return (
            _ALWAYS_SYMBOLS
            | self.vocabulary.symbols
            | bare_names(self.text)
            | ({"I"} if self.vocabulary.shape("I") else set())
        )

    def arguments_follow(self, name: str) -> bool:
        """Tells `T (x,y,z)` from the product `T (x+y)`, and `A(1+x)` from `t(1+x)`, where t is a symbol."""
        shape, touches = self.vocabulary.shape(name), self.token.start == self.previous_end
        is_call = (shape and shape.masses == 1) or (touches and (self.token.kind == "[" or name in BUILT_IN))
        if is_call or self.is_family(name):
            return True
        is_symbol = name in self.symbols
        if not is_symbol and (touches or name in BUILT_IN or (self.token.kind == "[" and not self.line_ends())):
            return True
        if self.vocabulary is NO_NAMES and touches:
            return True
        if is_symbol and not (shape or touches or self.vocabulary is NO_NAMES):
            return False
        depth, is_sum, before = 0, False, ""
        for token in tokens(self.text, self.token.start, NO_NAMES._replace(foreign=self.vocabulary.foreign)):
            depth += OPENS.get(token.kind, 0)
            if depth == 1 and token.kind in (",", "prime"):
                return True
            is_sum |= depth == 1 and token.kind in ("+", "-") and before != "("
            before = token.kind
            if not 0 < depth <= limits.MAX_NESTING or token.end > self.token.start + limits.MAX_VALUE_LENGTH:
                break
        return touches and not is_sum and shape is not None  # T(3) is a slip, even if T is a mass too

    def is_family(self, name: str) -> bool:
        return self.vocabulary.foreign is not None and name in self.vocabulary.foreign.families

    def call(self, name: str, start: int, orders: list[int] | None = None) -> Expression:
        is_round = self.token.kind == "("
        if self.text.startswith("[[", self.token.start) and (
            name in self.symbols or not is_known(name, self.vocabulary)
        ):
            self.fail(NO_PARTS)
        found = self.arguments(are_masses=name not in BUILT_IN and not self.with_definitions)
        arguments, primes = [tree for tree, _ in found], [count for _, count in found]
        if not is_round and self.token.kind == "[" and self.token.start == self.previous_end and name not in BUILT_IN:
            is_part = self.text.startswith("[[", self.token.start)
            self.fail(NO_PARTS if is_part else f"{name} has a second list of arguments: for a product, write *")
        if is_round and not any(primes) and (counts := self.counts_of_primes(name, arguments, start)):
            arguments, primes = arguments[len(counts) :], counts
        if orders is not None:
            if len(orders) != len(primes):
                self.fail("Derivative needs one order for each argument", start)
            primes = [a + b for a, b in zip(primes, orders, strict=True)]
        self.placed(start, limits.check_primes, primes)
        if self.with_definitions:
            return Call(name, tuple(arguments), tuple(primes))
        return self.placed(start, make_call, name, arguments, primes, self.vocabulary, self.build)

    def counts_of_primes(self, name: str, arguments: list[Expression], start: int) -> list[int]:
        """In the text for FORM they stand before the masses, as in S(1,0,0,x,y,z)."""
        shape = self.vocabulary.shape(integral_name(name, self.vocabulary))
        if shape is None or len(arguments) != 2 * shape.masses or self.is_family(name):
            return []
        allowed = {Exact(n): n for n in range(limits.MAX_PRIMES + 1)}
        counts = [allowed.get(one, -1) if isinstance(one, Exact) else -1 for one in arguments[: shape.masses]]
        masses = arguments[shape.masses :]
        if min(counts) < 0 or not any(counts):
            return []
        if len(arguments) != shape.longest or "#procedure" in self.text:
            return counts
        if masses[-1] != "qq" and not isinstance(masses[-1], Exact):
            self.fail("these may be counts of primes and then masses, or masses and then Q^2: use primes or [ ]", start)
        return []

    def arguments(self, are_masses: bool) -> list[_Argument]:
        if self.token.kind not in ("(", "["):
            self.unexpected("arguments in brackets")
        closing = CLOSING[self.take().kind]
        found = [] if self.token.kind == closing else [self.argument(are_masses)]
        while self.token.kind == ",":
            if are_masses and len(found) == limits.MAX_ARGUMENTS:
                self.fail(f"an integral may have at most {limits.MAX_ARGUMENTS} arguments")
            self.take()
            found.append(self.argument(are_masses))
        self.expect(closing, f"',' or '{closing}'")
        return found

    def argument(self, is_mass: bool) -> _Argument:
        start, outer_stop = self.token.start, self.stop
        if is_mass:
            self.stop = min(outer_stop, start + limits.MAX_VALUE_LENGTH)
        primes = 0
        if _PRIMED_MASS.match(self.text, start):
            self.take()
            primes = sum(self.orders(start))
        tree = self.replacement()
        while self.token.kind == "prime" and isinstance(self.token.value, int):
            primes += self.token.value
            self.placed(self.take().start, limits.check_primes, (primes,))
        self.stop = outer_stop
        if is_mass:
            self.placed(start, as_argument, tree)
        return tree, primes

    def orders(self, start: int) -> list[int]:
        self.descend()
        found = [order for order, _ in self.arguments(are_masses=True)]
        self.depth -= 1
        whole = [one.re.numerator for one in found if isinstance(one, Exact) and one == abs(one.re.numerator)]
        if len(whole) != len(found):
            self.fail("the orders of a derivative are whole numbers", start)
        return whole

    def derivative(self, start: int) -> Expression:
        """`Derivative[1,0][B][x,y]`"""
        orders = self.orders(start)
        self.expect("[")
        head = str(self.token.value)
        self.expect("name", "the name of an integral")
        self.expect("]")
        return self.call(head, start, orders)
