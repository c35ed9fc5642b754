"""A model of real scalars, from its potential."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement, product
from math import factorial, prod

from more_itertools import map_reduce

from loopcore.errors import InputError
from loopcore.models.eigenstates import in_eigenstates
from loopcore.models.model import UNIT, Condition, Model, Particle, Spin, Term, Vertex, symbols_for
from loopcore.models.point import DECIDING_DIGITS, refuse_at_defaults
from loopcore.notation import (
    CONSTANTS,
    Exact,
    Expression,
    Integral,
    Power,
    Product,
    Sum,
    Vocabulary,
    as_expression,
    expression_text,
    leaves,
)
from loopcore.notation.calculus import replaced
from loopcore.notation.tree import Builder
from loopcore.result import shortened

_Polynomial = dict[tuple[str, ...], Expression]
"""The coefficient of each sorted product of fields."""
_MOST_FIELDS = 4
_LINEAR = "the potential is not at its minimum: it has a term linear in {}. Shift the field"


def scalar_model(potential: object, fields: Iterable[str] | str) -> Model:
    """The theory of real fields with the Lagrangian (d phi)^2/2 - V, where V is a polynomial such as "x*a^2/2 + a^4/8".

    Its minimum must be where the fields vanish. They may mix. Any other name is a parameter.
    """
    names = _field_names(fields)
    tree = as_expression(potential, Vocabulary(lambda name: None, frozenset(names)))
    if integral := next((leaf for leaf in leaves(tree) if isinstance(leaf, Integral)), None):
        raise InputError(f"the potential has the unknown function {integral.name}: write a product with *")
    symbols = [leaf for leaf in dict.fromkeys(leaves(tree)) if isinstance(leaf, str)]
    if absent := [name for name in names if name not in symbols]:
        raise InputError(f"the field {absent[0]} is not in the potential")
    renamed = symbols_for(name for name in symbols if name not in names and name not in CONSTANTS)
    rules = {
        monomial: _derivative(monomial, replaced(coefficient, renamed))
        for monomial, coefficient in _polynomial(tree, names).items()
    }
    model = Model(
        shortened(expression_text(tree)),
        {name: Particle(name, name, Spin.SCALAR, 1, rules.get((name, name), "0")) for name in names},
        tuple(Vertex(legs, (Term((), UNIT, (f"-I*({rule})",)),)) for legs, rule in rules.items() if len(legs) > 2),
        dict.fromkeys(renamed.values()),
        {},
        tuple(Condition(rules[(name,)], _LINEAR.format(name)) for name in names if (name,) in rules),
        mass_matrix={(a, b): rules.get((a, b), "0") for a, b in combinations_with_replacement(sorted(names), 2)},
    )
    refuse_at_defaults(model)
    if not model.parameters:
        in_eigenstates(model, {}, DECIDING_DIGITS)
    return model


def _field_names(fields: Iterable[str] | str) -> list[str]:
    given = fields.replace(",", " ").split() if isinstance(fields, str) else list(map(str, fields))
    names = [as_expression(name) for name in given]
    if not names or not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise InputError(f"fields must be different names, as in ['a', 'b'], and not I. They are {given!r:.80}")
    return list(map(str, names))


def _derivative(monomial: tuple[str, ...], coefficient: Expression) -> str:
    """Of the potential by these fields."""
    count = prod(map(factorial, Counter(monomial).values()))
    return expression_text(Builder().multiply(_factors(Exact(count), coefficient)))


def _polynomial(tree: Expression, fields: Sequence[str]) -> _Polynomial:
    if not any(leaf in fields for leaf in leaves(tree)):
        return {(): tree}
    match tree:
        case str():
            return {(tree,): Exact(1)}
        case Sum(terms):
            return _total(item for term in terms for item in _polynomial(term, fields).items())
        case Product(factors):
            return _product([_polynomial(factor, fields) for factor in factors])
        case Power(base, exponent) if exponent >= 0:
            return _product([_polynomial(base, fields)] * exponent)
    raise InputError(f"the potential must be a polynomial in the fields, but it has {shortened(expression_text(tree))}")


def _product(factors: Sequence[_Polynomial]) -> _Polynomial:
    build = Builder()
    found: _Polynomial = {(): Exact(1)}
    for factor in factors:
        pairs = product(found.items(), factor.items())
        found = _total((tuple(sorted(a + b)), build.multiply(_factors(x, y))) for (a, x), (b, y) in pairs)
        if len(longest := max(found, key=len, default=())) > _MOST_FIELDS:
            raise InputError(
                f"the potential has an operator of higher dimension, with the factor {'*'.join(longest)}. "
                "A term may have at most four fields"
            )
    return found


def _factors(*trees: Expression) -> list[Expression]:
    return [factor for tree in trees for factor in (tree.factors if isinstance(tree, Product) else (tree,))]


def _total(terms: Iterable[tuple[tuple[str, ...], Expression]]) -> _Polynomial:
    sums = map_reduce(terms, lambda term: term[0], lambda term: term[1], lambda alike: Builder().add(alike))
    return {monomial: total for monomial, total in sums.items() if total != 0}
