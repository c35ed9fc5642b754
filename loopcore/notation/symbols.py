"""Gives s, Q^2, the dimension and the masses their one meaning in a request. Every function binds them here."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from loopcore.errors import AmbiguousSymbolWarning, InputError, warn
from loopcore.exact.number import Exact
from loopcore.notation.names import CONSTANTS, FUNCTIONS, REGULATORS
from loopcore.notation.parser import parse_expression
from loopcore.notation.tree import Expression, Integral, expression_text, leaves
from loopcore.notation.values import mass_definitions, read_value, solve_definitions


class Default(int):
    """The default of `s` or `qq`. Unlike the same number from the caller, it yields to a value in `masses`."""


NO_S, NO_QQ = Default(0), Default(1)
_POINT = {"s": ("the squared momentum", Exact(NO_S)), "qq": ("Q^2", Exact(NO_QQ))}
_PLACEHOLDER = Exact(Fraction(1_000_003, 999_983))
"""No denominator of a user's is likely to vanish there."""
_RESERVED = {*_POINT, *REGULATORS, *CONSTANTS}


class Symbols(NamedTuple):
    values: dict[str, Exact]
    """Of every symbol that has one. Its `s` and `qq` differ from those below only where they name masses."""
    s: Exact
    qq: Exact
    regulators: dict[str, tuple[int, int]]
    """The names that stand for a + b eps."""
    definitions: dict[str, Expression]
    """What the values came from. The momentum and Q^2 are #s and #qq here."""

    def moved(self, name: str, value: Exact) -> Symbols:
        """With another value of the momentum s, of qq or of a mass, which all that is given in terms of it follows."""
        definitions = self.definitions | {_key(name): value}
        values = solve_definitions(definitions)
        return Symbols(values, values.pop("#s"), values.pop("#qq"), self.regulators, definitions)

    def scale_text(self) -> str:
        """Q^2 as it was given, since it may follow what is varied."""
        given = self.definitions["#qq"]
        return expression_text(self.definitions["qq"] if given == "qq" else given)

    def moves_only_s(self, tree: Expression) -> bool:
        """Whether Q^2 and the masses of its integrals stay as they are when the momentum moves."""
        return "#s" not in _uses([tree], self.definitions)[0] | _reached(["#qq"], self.definitions)


def _key(name: str) -> str:
    return f"#{name}" if name in _POINT else name


def bind_symbols(
    trees: Sequence[Expression],
    masses: Mapping[Any, object] | None,
    s: object = NO_S,
    qq: object = NO_QQ,
    *,
    bold: bool = False,
    symbolic: bool = False,
    varied: Collection[str] = (),
) -> Symbols:
    """What the symbols of these expressions mean. Each value may be given in terms of the others.

    With `symbolic`, symbols may stay without a value, and `values` has s and qq only if they were given.
    The names in `varied` get their values later, from `Symbols.moved`.
    """
    definitions = mass_definitions(masses)
    given = {
        name: read_value(value, name)
        for name, value in (("s", s), ("qq", qq))
        if value is not None and not isinstance(value, Default)
    }
    for name in varied:
        if name in (target := given if name in _POINT else definitions):
            raise InputError(f"{name} is varied, so it cannot be given a value too")
        target[name] = _PLACEHOLDER
    reserved = _RESERVED.intersection(definitions)
    in_masses, elsewhere = _uses(trees, definitions) if reserved or symbolic else (set(), set())
    in_masses |= {name for name, tree in given.items() if tree != name and name in leaves(tree)}

    for name, (_, default) in _POINT.items():
        is_set = name in definitions and name not in in_masses
        definitions[f"#{name}"] = given.get(name, name if is_set else default)
        if name in given or not symbolic:
            definitions.setdefault(name, f"#{name}")
    values = solve_definitions(definitions)
    point = {name: values.pop(f"#{name}") for name in _POINT}

    for name in sorted(reserved | _RESERVED.intersection(in_masses).difference(_POINT)):
        if name in _POINT:
            _check_point(name, values[name], point[name], name in in_masses, name in elsewhere)
        else:
            _check_built_in(name, name in reserved, name in in_masses, name in elsewhere, bold)
    taken = in_masses | reserved
    regulators = {name: line for name, line in REGULATORS.items() if name not in taken}
    return Symbols(values, point["s"], point["qq"], regulators, definitions)


def used_names(texts: Iterable[str], definitions: Mapping[str, str]) -> list[str]:
    """The names among the definitions that the texts need. Only these are read, so a bad one harms no other."""
    used: list[str] = []
    pending = list(texts) if definitions else []
    for text in pending:
        new = sorted(name for name in symbols_in(text) if name in definitions and name not in used)
        used += new
        pending += (definitions[name] for name in new)
    return used


def symbols_in(text: str) -> frozenset[str]:
    """Those in the arguments of its integrals included. Text with a mistake has none."""
    return (_symbols_in if len(text) <= 400 else _symbols_in.__wrapped__)(text)


@lru_cache(maxsize=1024)
def _symbols_in(text: str) -> frozenset[str]:
    try:
        return frozenset().union(*_uses([parse_expression(text)], {}))
    except InputError:
        return frozenset()


def _uses(trees: Iterable[Expression], definitions: Mapping[str, Expression]) -> tuple[set[str], set[str]]:
    """The symbols that the masses of the integrals depend on, and those that the coefficients do."""
    in_masses: list[Expression] = []
    elsewhere: list[Expression] = []
    for leaf in dict.fromkeys(leaf for tree in trees for leaf in leaves(tree)):
        if isinstance(leaf, Integral):
            texts = (mass for mass in leaf.arguments if isinstance(mass, str))
            (elsewhere if leaf.name in FUNCTIONS else in_masses).extend(map(parse_expression, texts))
        else:
            elsewhere.append(leaf)
    return _reached(in_masses, definitions), _reached(elsewhere, definitions)


def _reached(pending: list[Expression], definitions: Mapping[str, Expression]) -> set[str]:
    found: set[str] = set()
    for tree in pending:
        new = {leaf for leaf in leaves(tree) if isinstance(leaf, str)} - found
        found |= new
        pending += (definitions[name] for name in new if name in definitions)
    return found


def _check_point(name: str, as_set: Exact, as_given: Exact, is_mass: bool, in_coefficient: bool) -> None:
    if as_set == as_given:
        return
    meaning, other = _POINT[name][0], "a range" if as_given is _PLACEHOLDER else as_given
    if not is_mass:
        raise InputError(f"{name}, {meaning}, is given twice, as {other} and among the masses as {as_set}: drop one")
    if in_coefficient:
        raise InputError(f"{name} in a coefficient is ambiguous, as a mass has that name too: rename the mass")
    warn(
        f"{name} has two meanings here: the mass {name} is {as_set}, and {meaning} is {other}. Rename the mass",
        AmbiguousSymbolWarning,
    )


def _check_built_in(name: str, is_set: bool, is_mass: bool, in_coefficient: bool, bold: bool) -> None:
    is_regulator = name in REGULATORS
    meaning = "the constant" if not is_regulator else "the dimension" if REGULATORS[name][0] else "(4 - d)/2"
    if is_mass:
        if in_coefficient and (bold if is_regulator else is_set):
            problem = f"{name} has two meanings here: it is read as the mass in the coefficients too, not as {meaning}"
            warn(f"{problem}. Rename the mass", AmbiguousSymbolWarning)
    elif is_regulator and bold and in_coefficient:
        raise InputError(
            f"the dimension cannot be set: the integrals are expanded about d = 4, so {name} must stay a symbol. "
            "If it is a mass, rename it"
        )
    elif in_coefficient:
        warn(f"{name} is read as the value that it was given, not as {meaning}. Rename it", AmbiguousSymbolWarning)
    elif is_regulator:
        warn(
            f"{name} is set, but is no mass here and changes nothing: the dimension cannot be set",
            AmbiguousSymbolWarning,
        )
