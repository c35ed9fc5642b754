"""Whole expressions. A leaf is a number (`Exact`), a symbol (`str`) or an `Integral`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias

from attrs import evolve, frozen

from loopcore.errors import InputError
from loopcore.exact.number import Exact
from loopcore.notation.limits import ARGUMENT_TOO_LONG, MAX_POWER, MAX_VALUE_LENGTH, Arithmetic, check_value
from loopcore.notation.names import DOT, LIST, STRING


@frozen(cache_hash=True, repr=False)
class Integral:
    """A named integral. `primes` counts the derivatives by each argument."""

    name: str
    arguments: tuple[Exact | str, ...]
    """The squared masses. Text is a symbol, or arithmetic in symbols such as `2*T`."""
    primes: tuple[int, ...]

    def primed(self, place: int) -> Expression:
        """Its derivative by one argument."""
        return evolve(self, primes=tuple(count + (i == place) for i, count in enumerate(self.primes)))

    def __str__(self) -> str:
        arguments = (str(mass) + "'" * count for mass, count in zip(self.arguments, self.primes, strict=True))
        return f"{self.name}({','.join(arguments)})"

    def __repr__(self) -> str:
        return f"<Integral {self}>"


@frozen(cache_hash=True)
class Call:
    """A function other than an integral, by its name in SymPy."""

    name: str
    arguments: tuple[Expression, ...]
    primes: tuple[int, ...] = ()
    """Only a name that is yet to be resolved has them, one count for each argument."""


@frozen
class Sum:
    terms: tuple[Expression, ...]


@frozen
class Product:
    factors: tuple[Expression, ...]


@frozen
class Power:
    """A whole power. A quotient is a product with a negative one."""

    base: Expression
    exponent: int


Expression: TypeAlias = Exact | str | Integral | Call | Sum | Product | Power

_LEAVES = (Exact, str, Integral)
ONE, MINUS_ONE, IMAGINARY_UNIT = Exact(1), Exact(-1), Exact(0, 1)


class Builder(Arithmetic):
    """Makes nodes, and does at once the arithmetic that has only numbers."""

    def add(self, terms: Iterable[Expression]) -> Expression:
        number, rest = None, []
        for term in terms:
            if isinstance(term, Exact):
                number = term if number is None else self.checked(number + term)
            else:
                rest.append(term)
        parts: list[Expression] = [*rest, number] if number else [*rest]
        return Sum(tuple(parts)) if len(parts) > 1 else parts[0] if parts else Exact()

    def multiply(self, factors: Iterable[Expression]) -> Expression:
        number = ONE
        rest: list[Expression] = []
        for factor in factors:
            if isinstance(factor, Exact):
                number = factor if number is ONE else self.checked(number * factor)
            else:
                rest.append(factor)
        parts = rest if number.key == ONE.key else [number, *rest]
        return Product(tuple(parts)) if len(parts) > 1 else parts[0] if parts else ONE

    def raise_to(self, base: Expression, exponent: Expression) -> Expression:
        if not (isinstance(exponent, Exact) and exponent.is_real and exponent.re.denominator == 1):
            return Call("Pow", (base, exponent))
        whole = exponent.re.numerator
        if isinstance(base, Exact):
            return self.power(base, whole)
        if abs(whole) > MAX_POWER:
            raise InputError(f"an exponent may be at most {MAX_POWER:,}")
        return base if whole == 1 else Power(base, whole)

    def divide(self, top: Expression, bottom: Expression) -> Expression:
        return self.multiply((top, self.raise_to(bottom, MINUS_ONE)))

    def rebuilt(self, tree: Expression, change: Callable[[Expression], Expression]) -> Expression:
        """With each of its parts changed."""
        match tree:
            case Sum(terms):
                return self.add(map(change, terms))
            case Product(factors):
                return self.multiply(map(change, factors))
            case Power(base, exponent):
                return self.raise_to(change(base), Exact(exponent))
            case Call("Pow", (base, power)):
                return self.raise_to(change(base), change(power))
            case Call(name, arguments, primes):
                return Call(name, tuple(map(change, arguments)), primes)
        return tree


def parts(tree: Expression) -> tuple[Expression, ...]:
    if isinstance(tree, Product):  # faster than `match`
        return tree.factors
    if isinstance(tree, Sum):
        return tree.terms
    return tree.arguments if isinstance(tree, Call) else (tree.base,) if isinstance(tree, Power) else ()


def plain_factors(total: Sum) -> list[Expression] | None:
    """The distinct factors of a long polynomial: numbers, symbols, scalar products and their powers. Else None.

    The parser shares them among the terms, so there are few, and what holds for them holds for the sum.
    """
    if len(total.terms) < 8:
        return None
    found = {id(one): one for term in total.terms for one in (term.factors if type(term) is Product else (term,))}
    return list(found.values()) if all(map(_is_plain, found.values())) else None


def _is_plain(factor: Expression) -> bool:
    if isinstance(factor, Product | Power) or (isinstance(factor, Call) and factor.name == DOT and not factor.primes):
        return all(map(_is_plain, parts(factor)))
    return isinstance(factor, Exact | str)


def distinct_nodes(expression: Expression) -> Iterator[Expression]:
    """As `nodes`, for a search: a part that is shared comes once, and a long polynomial gives only its factors."""
    pending, seen = [expression], set()
    while pending:
        node = pending.pop()
        if id(node) not in seen:
            seen.add(id(node))
            yield node
            if not isinstance(node, _LEAVES):
                pending += reversed((type(node) is Sum and plain_factors(node)) or parts(node))


def nodes(expression: Expression) -> Iterator[Expression]:
    """The expression and all its parts, from left to right."""
    pending = [expression]
    while pending:
        node = pending.pop()
        yield node
        if not isinstance(node, _LEAVES):
            pending += reversed(parts(node))


def leaves(expression: Expression) -> Iterator[Exact | str | Integral]:
    """Every number, symbol and integral, from left to right."""
    return (node for node in nodes(expression) if isinstance(node, _LEAVES))


def integrals_in(expression: Expression) -> list[Integral]:
    """Each once, from left to right."""
    return list(dict.fromkeys(node for node in nodes(expression) if isinstance(node, Integral)))


def as_argument(expression: Expression) -> Exact | str:
    """The expression as the argument of an integral."""
    if isinstance(expression, Exact):
        return check_value(expression)
    if calls := [str(leaf) for leaf in leaves(expression) if isinstance(leaf, Integral)]:
        raise InputError(
            f"expected a number or arithmetic in symbols, without an integral in it. If {calls[0]:.60} is a mass, set it"
        )
    if len(text := expression_text(expression)) > MAX_VALUE_LENGTH:
        raise InputError(ARGUMENT_TOO_LONG)
    return text


def expression_text(expression: Expression) -> str:
    """Text that parses back to an expression of the same value."""
    match expression:
        case Sum(terms):
            return "".join(text if text[0] == "-" else "+" + text for text in map(expression_text, terms)).lstrip("+")
        case Product((first, *rest)):
            sign = ""
            if isinstance(first, Exact) and first.is_real and first.re < 0:
                sign, first = "-", -first
            factors = rest if first == ONE else [first, *rest]
            text = "".join(map(_factor_text, factors))
            return sign + ("1" + text if text[0] == "/" else text[1:])
        case Power(base, exponent):
            return f"{_bracketed(base)}^{exponent if exponent >= 0 else f'({exponent})'}"
        case Call("Pow", (base, power)):
            return f"{_bracketed(base)}^{_bracketed(power)}"
        case Call(name, (content,)) if name == STRING:
            return f'"{content}"'
        case Call(name, arguments):
            inside = ",".join(map(expression_text, arguments))
            return f"{{{inside}}}" if name == LIST else f"{name}({inside})"
    return str(expression)


def _factor_text(factor: Expression) -> str:
    if isinstance(factor, Power):
        return f"/{_bracketed(factor.base)}" if factor.exponent == -1 else f"*{expression_text(factor)}"
    return f"*{_bracketed(factor)}"


def _bracketed(expression: Expression) -> str:
    text = expression_text(expression)
    is_function = isinstance(expression, Call) and expression.name != "Pow"
    plain = (
        is_function
        or isinstance(expression, str | Integral)
        or (isinstance(expression, Exact) and text.replace(".", "").isdigit())
    )
    return text if plain else f"({text})"
