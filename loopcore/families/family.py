"""A family in the Minkowski metric, and its integrals as Euclidean `Loop`s.

After the Wick rotation, each scalar product changes its sign and d^dk / (i pi^(d/2)) is loopcore's measure. So the
denominator c (k^2 - m^2) becomes -c times the line {k, m^2}.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import combinations_with_replacement, starmap
from math import prod
from typing import NamedTuple

from attrs import evolve, frozen
from flint import fmpq

from loopcore.errors import InputError
from loopcore.exact.modular import primitive
from loopcore.exact.ratio import IMAGINARY, Field, Ratio
from loopcore.families.full_form import Node, Tree, is_node, readable, substituted, subtrees
from loopcore.notation import Call, Exact, Expression, expression_text
from loopcore.notation.limits import MAX_POWER
from loopcore.notation.loops import make_loop
from loopcore.notation.names import DOT, EXTERNAL, LIST
from loopcore.notation.tokens import about
from loopcore.notation.tree import IMAGINARY_UNIT, Builder
from loopcore.topology.momenta import rank

ETA = "#eta"
"""Stands for the i0 of a propagator that states it."""
PRODUCTS = ("sp", "SP", "SPD", "Pair", "ScalarProduct")
"""The heads of a scalar product. With one argument it is a square."""

_Form = dict[tuple[str, ...], Ratio]
"""A polynomial in momenta, by the names in each of its terms."""
_FOUR_DIMENSIONAL = ("#4",)


class Polynomials:
    """Works trees out, with momenta as commuting symbols: the product of two is their scalar product."""

    def __init__(self, trees: Iterable[Tree], momenta: Sequence[str] = ()) -> None:
        self.momenta = tuple(momenta)
        found = {name for tree in trees for name in _symbols(tree)}
        self.field = Field([*self.momenta, *sorted((found | {"s", ETA}) - {*self.momenta})])

    def value(self, tree: Tree) -> Ratio:
        field = self.field
        match readable(tree):
            case Fraction() as number:
                return field.number(number)
            case str() | Node("SMP", _):
                return field.symbol(next(_symbols(tree)))
            case Node("Plus", parts):
                return field.dot((self.value(part), field.one) for part in parts)
            case Node("Times" | "Dot", parts):
                return prod(map(self.value, parts), start=field.one)
            case Node("Power", (base, Fraction() as n)) if n.denominator == 1 and abs(n) <= MAX_POWER:
                return self.value(base) ** int(n)
            case Node("Rational" | "Complex" as head, (a, b)):
                return self.value(a) / self.value(b) if head == "Rational" else self.value(_complex(a, b))
            case Node("Momentum", (_, Node())):
                raise InputError("a momentum must have d dimensions, or 4")
            case Node("Momentum" | "Hold" | "FCI" | "FCE", (inside, *_)):
                return self.value(inside)
            case Node(head, (first, *rest)) if head in PRODUCTS:
                other = [part for part in rest if not is_node(part, "Rule")]
                return self.value(first) * self.value(other[0] if other else first)
        assert isinstance(tree, Node)
        raise InputError(f"expected rational arithmetic in momenta and symbols, not {tree.head}[...]")

    def form(self, value: Ratio) -> _Form:
        count = len(self.momenta)
        if any(value.denominator.degrees()[:count]):
            raise InputError("it is no polynomial in the momenta")
        terms: dict[tuple[str, ...], dict[tuple[int, ...], fmpq]] = defaultdict(dict)
        for powers, c in value.top.terms():
            key = tuple(name for name, n in zip(self.momenta, powers, strict=False) for _ in range(n))
            terms[key][(0,) * count + powers[count:]] = c
        field = self.field
        return {key: field.cancelled(field.ring.from_dict(part), dict(value.bottom)) for key, part in terms.items()}

    def tree(self, value: Ratio) -> Expression:
        build = Builder()
        symbols = [IMAGINARY_UNIT if name == IMAGINARY else name for name in self.field.names]

        def term(powers: Sequence[int], c: fmpq) -> Expression:
            factors = (build.raise_to(one, Exact(int(n))) for one, n in zip(symbols, powers, strict=True) if n)
            return build.multiply((Exact(Fraction(int(c.p), int(c.q))), *factors))

        top, bottom = (build.add(starmap(term, part.terms())) for part in (value.top, value.denominator))
        return build.divide(top, bottom)


def worked_out_tree(tree: Tree) -> Expression:
    """As one fraction, in the notation."""
    algebra = Polynomials([tree])
    return algebra.tree(algebra.value(tree))


def _complex(real: Tree, imaginary: Tree) -> Tree:
    return Node("Plus", (real, Node("Times", (IMAGINARY, imaginary))))


def _symbols(tree: Tree) -> Iterator[str]:
    match tree:
        case str():
            yield tree
        case Node("SMP", (Node("<string>", (str() as name,)),)) if name.isidentifier():  # FeynCalc's SMP["m_t"]
            yield name
        case Node("SMP", _):
            raise InputError('SMP takes one name, as in SMP["m_t"]')
        case Node("Momentum", (inside, *_)):  # the rest is its dimension
            yield from _symbols(inside)
        case Node(head, parts) if head not in ("<string>", "<unreadable>"):
            yield from [IMAGINARY] * (head == "Complex")
            for part in parts:
                yield from _symbols(part)


class _Line(NamedTuple):
    """`scale` times [momentum^2 + mass], in the Euclidean metric."""

    scale: Ratio
    momentum: tuple[int, ...]
    mass: Ratio


class Converted(NamedTuple):
    tree: Expression
    momentum: Expression | None
    """What the family says that p^2 is, if the integral depends on it."""
    negative_masses: tuple[Expression, ...] = ()
    """The squared masses that look as if the family were Euclidean."""


class Definition(NamedTuple):
    name: str
    family: Callable[[], Family]
    """Raises InputError if the definition cannot be used."""
    line: int = 0
    is_fire: bool = False


@frozen(eq=False, slots=False)
class Family:
    """Nothing is checked until an integral needs it, so a file may also hold families that loopcore cannot do."""

    name: str
    loops: tuple[str, ...]
    externals: tuple[str, ...]
    denominators: tuple[Tree, ...]
    """Polynomials in scalar products. A momentum stands for its square."""
    rules: tuple[tuple[Tree, Tree], ...] = ()
    """Scalar products of external momenta, with their values. The first that fits holds."""
    completed: bool = False
    """Whether scalar products follow the denominators, as with LiteRed's Append."""
    dimension: Tree = "d"
    unit: str | None = None
    """A symbol that the program set to 1."""
    settings: tuple[tuple[str, Tree], ...] = ()
    """External momenta, with the square that the script gives them apart from the family's own rules."""
    point: tuple[tuple[str, Tree], ...] = ()
    """The values of symbols, unless the user gives others."""
    states_metric: bool = False
    """Whether the program fixes the metric. Equations by parts are the same in both."""

    def with_rules(self, rules: Sequence[tuple[Tree, Tree]]) -> Family:
        """Rules for a symbol, or for a power of a mass, are applied. The others are for scalar products."""
        values: dict[Tree, Tree] = {}
        for left, right in rules:
            match left:
                case str() if left not in self.loops:
                    values.setdefault(left, right)
                case Node("Power", (str() as base, _)) if base not in (*self.loops, *self.externals):
                    values.setdefault(left, right)
        denominators = tuple(substituted(one, values) for one in self.denominators)
        products = tuple((left, substituted(right, values)) for left, right in rules if left not in values)
        left_over = {name for tree in (*denominators, *(right for _, right in products)) for name in _symbols(tree)}
        for left, right in rules:
            symbols = {*_symbols(left)}
            is_product = left not in values and symbols <= {*self.externals} and symbols
            if left != right and not is_product and symbols & (left_over - {*self.externals} | {*self.loops}):
                raise InputError(f"its rule for {' and '.join(sorted(symbols))} is not followed: apply it yourself")
        return evolve(self, denominators=denominators, rules=products)

    @cached_property
    def _algebra(self) -> Polynomials:
        if not self.loops or len({*self.loops, *self.externals}) != len(self.loops) + len(self.externals):
            raise InputError("it needs loop momenta, and a different name for each momentum")
        trees = (*self.denominators, *(side for rule in self.rules for side in rule), *dict(self.settings).values())
        return Polynomials(trees, (*self.loops, *self.externals))

    @cached_property
    def _forms(self) -> list[_Form]:
        forms: list[_Form] = []
        for number, tree in enumerate(self.denominators, 1):
            with about(f"propagator {number}"):
                if any(_is_four_dimensional(part, self.loops) for part in subtrees(tree)):
                    forms.append({_FOUR_DIMENSIONAL: self._algebra.field.one})
                    continue
                value = self._algebra.value(tree)
                form = self._algebra.form(value)
                if {*map(len, form)} == {1}:
                    form = self._algebra.form(value * value)
                if {*map(len, form)} - {0, 2}:
                    raise InputError("it is no sum of scalar products and masses. Are all its momenta declared?")
            forms.append(form)
        return forms + self._missing(forms) if self.completed else forms

    def _missing(self, forms: Sequence[_Form]) -> list[_Form]:
        """The scalar products that raise the rank, taken in Mathematica's order of names."""
        momenta = self._algebra.momenta
        in_order = sorted(momenta, key=lambda name: (name.lower(), name.swapcase()))
        pairs = [tuple(sorted(pair, key=momenta.index)) for pair in combinations_with_replacement(in_order, 2)]
        pairs = [pair for pair in pairs if pair[0] in self.loops]
        numbers = [[_number(form.get(pair, self._algebra.field.zero)) for pair in pairs] for form in forms]
        rows, added = [primitive(row) for row in numbers], []
        for pair in pairs:
            if rank([*rows, row := tuple(int(other == pair) for other in pairs)]) > rank(rows):
                rows.append(row)
                added.append({pair: self._algebra.field.one})
        return added

    @property
    def size(self) -> int:
        return len(self._forms)

    def square(self, external: str) -> Expression:
        return self._algebra.tree(self._square(external))

    def _square(self, external: str) -> Ratio:
        algebra = self._algebra
        found = [algebra.value(value) for name, value in self.settings if name == external]
        for left, right in self.rules:
            if (external, external) in (form := algebra.form(algebra.value(left))):
                if len(form) == 1:
                    found.append(algebra.value(right) / form[external, external])
                    break
                if len(self.externals) == 1:
                    raise InputError(f"the rule for {external}^2 must have nothing else on its left side")
            elif any(set(key) == {external} for key in form):
                raise InputError(f"a rule for {external} must be one for its square")
        if found:
            if found[0] - found[-1]:
                script, own = (expression_text(algebra.tree(one)) for one in found)
                raise InputError(f"its rule says that {external}^2 is {own}, but the script sets it to {script}")
            if algebra.form(found[0]).keys() - {()}:
                raise InputError(f"the rule for {external}^2 has momenta on its right side")
            return found[0]
        if len(self.externals) > 1:
            raise InputError(f"it has several external momenta, and no rule for {external}^2")
        return algebra.field.symbol("s")

    def integral(self, powers: Sequence[int]) -> Converted:
        if len(powers) != self.size:
            raise InputError(f"the family has {self.size} propagators, but the integral has {len(powers)} indices")
        used = [(number, form, n) for number, (form, n) in enumerate(zip(self._forms, powers, strict=True), 1) if n]
        if four := [number for number, form, _ in used if _FOUR_DIMENSIONAL in form]:
            raise InputError(f"propagator {four[0]} has a loop momentum in four dimensions, as in SP. Is SPD meant?")
        externals = {name for _, form, _ in used for key in form for name in key} - {*self.loops}
        if len(externals) > 1:
            raise InputError(
                f"it has the external momenta {' and '.join(sorted(externals))}, but a self-energy has one"
            )
        external = externals.pop() if externals else None
        algebra, field = self._algebra, self._algebra.field
        square = self._square(external) if external else field.zero
        for name in {"s", "qq"} & {name for tree in self.denominators for name in _symbols(tree)}:
            in_masses = any(c.derivative(name) for _, form, _ in used for c in form.values())
            if in_masses and not any(self._square(one).derivative(name) for one in self.externals):
                raise InputError(f"it has a mass named {name}, which is loopcore's name for another thing: rename it")
        if external and not square:  # p^2 = 0 gives the same as p = 0
            used = [(number, {key: c for key, c in form.items() if external not in key}, n) for number, form, n in used]
            external = None
        names = self._own_names | {external or "": EXTERNAL}
        build, factor, rows, linear, negative = Builder(), field.one, [], [], []
        parts: list[Expression] = []
        for number, form, n in used:
            constant = form.get((), field.zero) + form.get((external or "",) * 2, field.zero) * square
            products = {key: c for key, c in form.items() if key and key[0] in self.loops}
            line = self._line(products, constant, external, square)
            if not products:
                factor *= constant.at({ETA: 0}) ** -n
            elif line is not None:
                mass = self._checked_mass(number, line.mass) if n > 0 else line.mass.at({ETA: 0})
                if n > 0 and mass and not mass.bottom and all(c < 0 for c in mass.top.coeffs()):
                    negative.append(algebra.tree(mass))
                flow = zip(map(Exact, line.momentum), names.values(), strict=True)
                factor *= line.scale**-n
                momentum = build.add(build.multiply(term) for term in flow if term[0])
                parts.append(Call(LIST, (momentum, algebra.tree(mass), Exact(n))))
                rows += [line.momentum[:-1]] * (n > 0)
            elif n < 0:
                terms = ((algebra.tree(-c), Call(DOT, (names[a], names[b]))) for (a, b), c in products.items())
                numerator = build.add((*map(build.multiply, terms), algebra.tree(constant.at({ETA: 0}))))
                parts.append(build.raise_to(numerator, Exact(-n)))
            else:
                linear.append(number)
        if linear:
            raise InputError(
                f"propagator {linear[0]} is linear, or is not a squared momentum and a mass: it can only be a numerator"
            )
        if rank(rows) < len(self.loops):  # a loop without a propagator has no scale
            return Converted(Exact(), None)
        tree = build.multiply((algebra.tree(factor), make_loop(parts, build)))
        return Converted(tree, algebra.tree(square) if external else None, tuple(negative))

    @cached_property
    def _own_names(self) -> dict[str, str]:
        """For the loop momenta. They differ from p, and from all of the family's symbols."""
        prefix = "k"
        while any(name.rstrip("0123456789") == prefix for name in self._algebra.field.names[len(self.loops) :]):
            prefix += "k"
        return {name: f"{prefix}{number}" for number, name in enumerate(self.loops, 1)}

    def _line(self, products: _Form, constant: Ratio, external: str | None, square: Ratio) -> _Line | None:
        """By completing the square, if that gives a momentum with rational factors."""
        field, momenta = self._algebra.field, (*self.loops, external or "")
        first = next((name for name in self.loops if (name, name) in products), None)
        if first is None:
            return None
        scale = products[first, first]
        shares = [products.get((first, name), field.zero) / (scale * (1 + (name != first))) for name in momenta]
        if any(share.bottom or not share.top.is_constant() for share in shares):
            return None
        for (a, x), (b, y) in combinations_with_replacement(zip(momenta, shares, strict=True), 2):
            if a in self.loops and products.get((a, b), field.zero) - scale * x * y * (1 + (a != b)):
                return None
        momentum = primitive(list(map(_number, shares)))
        stretch = field.number(momentum[momenta.index(first)] ** 2)
        return _Line(-scale / stretch, momentum, (shares[-1] ** 2 * square - constant / scale) * stretch)

    def _checked_mass(self, number: int, mass: Ratio) -> Ratio:
        if (slope := mass.derivative(ETA)) and slope.top.leading_coefficient() > 0:
            raise InputError(f"propagator {number} has its i0 on the side opposite to Feynman's: change its sign")
        return mass.at({ETA: 0})


def _is_four_dimensional(tree: Tree, loops: Sequence[str]) -> bool:
    """Whether it is one of FeynCalc's scalar products in four dimensions, of a loop momentum."""
    match tree:
        case Node("SP" | "ScalarProduct", parts):
            options = [one.parts for one in parts if is_node(one, "Rule")]
            in_four = [] if any(isinstance(option[-1], str) for option in options) else list(parts)
        case Node("Pair", _):
            momenta = [one for one in subtrees(tree) if is_node(one, "Momentum")]
            in_four = [one for one in momenta if one.parts[1:] in ((), (4,))]
        case _:
            return False
    return any(name in loops for one in in_four for name in _symbols(one))


def _number(value: Ratio) -> Fraction:
    if value.bottom or not value.top.is_constant():
        raise InputError("a scalar product has a symbol as its factor")
    c = value.top.leading_coefficient() if value else fmpq(0)
    return Fraction(int(c.p), int(c.q))
