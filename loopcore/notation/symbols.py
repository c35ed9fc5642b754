"""Gives s, Q^2, the dimension and the masses their one meaning in a request. Every function binds them here."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from loopcore.errors import AmbiguousSymbolWarning, InputError, warn
from loopcore.exact.number import Exact
from loopcore.notation.calculus import argument_trees
from loopcore.notation.calls import NO_NAMES, Vocabulary
from loopcore.notation.names import CONSTANTS, MOMENTUM, REGULATORS, SCALE, ZERO
from loopcore.notation.tree import Expression, Integral, expression_text, leaves
from loopcore.notation.values import mass_definitions, read_value, solve_definitions


class Default(int):
    """The default of `s` or `qq`. Unlike the same number from the caller, it yields to a value in `masses`."""


NO_S, NO_QQ = Default(0), Default(1)
KEYS = {"s": MOMENTUM, "qq": SCALE}
_MEANINGS = {"s": "the squared momentum", "qq": "Q^2"}
_DEFAULTS = {"s": Exact(NO_S), "qq": Exact(NO_QQ)}
_ZERO = Exact()
_PLACEHOLDER = Exact(Fraction(1_000_003, 999_983))
"""No denominator of a user's is likely to vanish there."""
_RESERVED = {*KEYS, *REGULATORS, *CONSTANTS}


class Symbols(NamedTuple):
    definitions: dict[str, Expression]
    """Each name in terms of the others. `s` and `qq` are `MOMENTUM` and `SCALE`, unless they name masses."""
    values: dict[str, Exact]
    """Of the names whose values are rational."""
    regulators: dict[str, tuple[int, int]]
    """The names that stand for a + b eps."""

    @property
    def s(self) -> Exact:
        return self._rational("s")

    @property
    def qq(self) -> Exact:
        return self._rational("qq")

    @property
    def masses(self) -> dict[str, Exact]:
        """The values of the user's own names."""
        return {name: value for name, value in self.values.items() if name not in (MOMENTUM, SCALE, ZERO)}

    @property
    def is_rational(self) -> bool:
        return len(self.values) == len(self.definitions)

    def _rational(self, name: str) -> Exact:
        if KEYS[name] not in self.values:
            raise InputError(f"{name} must be rational here, not {self.text(name)}: give a decimal")
        return self.values[KEYS[name]]

    def text(self, name: str) -> str:
        """The momentum or Q^2: as it was given, if it is irrational or follows what is varied."""
        key = KEYS[name]
        given = self.definitions[key]
        return expression_text(given if self.is_varied(key) else self.values.get(key, given))

    def is_varied(self, tree: Expression) -> bool:
        return any(self.definitions.get(name) is _PLACEHOLDER for name in self.reached([tree]))

    def at(self, changes: Mapping[str, Expression]) -> Symbols:
        """With other values of the momentum s, of qq or of masses. What is given in terms of them follows."""
        return self.redefined({KEYS.get(name, name): value for name, value in changes.items()})

    def redefined(self, changes: Mapping[str, Expression]) -> Symbols:
        definitions = {**self.definitions, **changes}
        return Symbols(definitions, solve_definitions(definitions, formulas=True), self.regulators)

    def reached(self, trees: Iterable[Expression]) -> set[str]:
        """The names that these depend on, outside integrals."""
        return _reached(list(trees), self.definitions)

    def of_masses(self, tree: Expression) -> set[str]:
        """The names that the masses of its integrals depend on."""
        return uses([tree], self.definitions)[0]

    def moves_only_s(self, tree: Expression) -> bool:
        """Whether Q^2 and the arguments of its integrals are rational, and stay as they are when the momentum moves."""
        names = self.of_masses(tree) | self.reached([SCALE])
        return MOMENTUM not in names and names <= self.values.keys()


def bind_symbols(
    trees: Sequence[Expression],
    masses: Mapping[Any, object] | None,
    s: object = NO_S,
    qq: object = NO_QQ,
    *,
    bold: bool = False,
    symbolic: bool = False,
    varied: Collection[str] = (),
    vocabulary: Vocabulary = NO_NAMES,
) -> Symbols:
    """What the symbols of these expressions mean. Each value may be given in terms of the others.

    With `symbolic`, symbols may stay without a value, `values` has s and qq only if they were given, and each value
    must be rational. The names in `varied` get their values later, from `Symbols.at`.
    """
    definitions = mass_definitions(masses)
    given = {name: read_value(value, name) for name, value in (("s", s), ("qq", qq)) if not isinstance(value, Default)}
    for name in varied:
        if name in (target := given if name in KEYS else definitions):
            raise InputError(f"{name} is varied, so it cannot be given a value too")
        target[name] = _PLACEHOLDER
    reserved = _RESERVED.intersection(definitions)
    in_masses, elsewhere = uses(trees, definitions, vocabulary) if reserved or symbolic else (set(), set())
    in_masses |= {name for name in reserved & given.keys() if given[name] != name and name in leaves(given[name])}

    definitions[ZERO] = _ZERO
    for name, key in KEYS.items():
        is_set = name in definitions and name not in in_masses
        definitions[key] = given.get(name, name if is_set else _DEFAULTS[name])
        if name in given or not symbolic:
            definitions.setdefault(name, key)
    values = solve_definitions(definitions, formulas=not symbolic)

    for name in sorted(reserved | _RESERVED.intersection(in_masses).difference(KEYS)):
        if name in KEYS:
            _check_point(name, definitions, values, name in in_masses, name in elsewhere)
        else:
            _check_built_in(name, name in reserved, name in in_masses, name in elsewhere, bold)
    taken = in_masses | reserved
    regulators = {name: line for name, line in REGULATORS.items() if name not in taken} if taken else REGULATORS
    return Symbols(definitions, values, regulators)


def uses(
    trees: Iterable[Expression], definitions: Mapping[str, Expression], vocabulary: Vocabulary = NO_NAMES
) -> tuple[set[str], set[str]]:
    """The symbols that the masses of the integrals depend on, and those that the rest does."""
    in_masses: list[Expression] = []
    elsewhere: list[Expression] = []
    for leaf in dict.fromkeys(leaf for tree in trees for leaf in leaves(tree)):
        if isinstance(leaf, Integral):
            arguments, shape = argument_trees(leaf), vocabulary.shape(leaf.name)
            count = shape.masses if shape else len(arguments)
            in_masses += arguments[:count]
            elsewhere += arguments[count:]
        else:
            elsewhere.append(leaf)
    return _reached(in_masses, definitions), _reached(elsewhere, definitions)


def symbols_without_value(tree: Expression, symbols: Symbols) -> list[str]:
    masses, others = uses([tree], symbols.definitions)
    return sorted((masses | others) - {"E"} - symbols.definitions.keys() - _RESERVED)


def _reached(pending: list[Expression], definitions: Mapping[str, Expression]) -> set[str]:
    found: set[str] = set()
    for tree in pending:
        if not isinstance(tree, str | Exact):
            pending += (leaf for leaf in leaves(tree) if isinstance(leaf, str))
        elif isinstance(tree, str) and tree not in found:
            found.add(tree)
            pending.append(definitions.get(tree, _ZERO))
    return found


def _check_point(
    name: str, definitions: dict[str, Expression], values: Mapping[str, Exact], is_mass: bool, in_coefficient: bool
) -> None:
    """For an s or qq among the masses. One that is no mass becomes the momentum or Q^2."""
    key, meaning = KEYS[name], _MEANINGS[name]
    as_set, as_given = (values.get(one, definitions[one]) for one in (name, key))
    if as_given in (as_set, name):
        if not is_mass:
            definitions[key], definitions[name] = definitions[name], key
        return
    first, second = expression_text(as_set), "a range" if as_given is _PLACEHOLDER else expression_text(as_given)
    if not is_mass:
        raise InputError(f"{name}, {meaning}, is given twice, as {second} and among the masses as {first}: drop one")
    if in_coefficient:
        raise InputError(f"{name} in a coefficient is ambiguous, as a mass has that name too: rename the mass")
    _warn(f"{name} has two meanings here: the mass {name} is {first}, and {meaning} is {second}. Rename the mass")


def _check_built_in(name: str, is_set: bool, is_mass: bool, in_coefficient: bool, bold: bool) -> None:
    is_regulator = name in REGULATORS
    meaning = "the constant" if not is_regulator else "the dimension" if REGULATORS[name][0] else "(4 - d)/2"
    if is_mass:
        if in_coefficient and (bold if is_regulator else is_set):
            reading = f"it is read as the mass in the coefficients too, not as {meaning}"
            _warn(f"{name} has two meanings here: {reading}. Rename the mass")
    elif is_regulator and bold and in_coefficient:
        raise InputError(
            f"the dimension cannot be set: the integrals are expanded about d = 4, so {name} must stay a symbol. "
            "If it is a mass, rename it"
        )
    elif in_coefficient:
        _warn(f"{name} is read as the value that it was given, not as {meaning}. Rename it")
    elif is_regulator:
        _warn(f"{name} is set, but is no mass here and changes nothing: the dimension cannot be set")


def _warn(message: str) -> None:
    warn(message, AmbiguousSymbolWarning)
