"""Relations among the moments of a kite at masses where its Gram determinant has a fixed or a double root in t.

Those of `relations` then all have that factor. The triangle rules give others, with a prime on their subdiagrams.
A rule is linear in symbols for the kite and its derivatives, and a combination is of use once it has no derivative of
the kite but by s and t.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import combinations_with_replacement, permutations
from math import prod

from flint import fmpq, fmpq_mat

from loopcore.derive.insertion.weights import T
from loopcore.derive.radial import d
from loopcore.exact.modular import echelon
from loopcore.topology.formula import Formula, by_power, eps, s, symbols

KITE, DILATED = symbols("#kite #dilated")
SLOPES = symbols(" ".join(f"#slope{j}" for j in range(5)))
SOURCES = {(j, i): symbols(f"#source{j}{i}")[0] for j, i in permutations(range(5), 2)}
"""The kite with a prime on the first line, and without the second."""

_TRIANGLES = ({(0, 2): None, (0, 4): 1, (2, 4): 3}, {(1, 3): None, (1, 4): 0, (3, 4): 2})
"""For each two lines of a loop, the third line at their vertex."""
_DEGREE = 2
"""Of the factors, in s and the masses."""


def combinations_at(masses: Sequence[Formula], condition: Mapping[str, str], power: int | None) -> list[Formula]:
    """Those whose derivatives by t have the factor t^power, or are absent for None. None is a multiple of another."""
    place = masses.index(T)
    rules = [rule.rename(condition) for rule in _rules(masses)]
    by_t = [SLOPES[place], *(source for (j, _), source in SOURCES.items() if j == place)]

    def unwanted(formula: Formula) -> Formula:
        low = formula if power is None else Formula.sum(c * T**n for n, c in by_power(formula, T).items() if n < power)
        others = (symbol * formula.diff(symbol) for symbol in SLOPES if symbol != SLOPES[place])
        return Formula.sum([*others, *(symbol * low.diff(symbol) for symbol in by_t)])

    variables = [s, *dict.fromkeys(new for mass in masses if (new := mass.rename(condition)))]
    found: list[tuple[int, Formula]] = []
    for degree in range(_DEGREE + 1):
        multiples = [factor * known for lower, known in found for factor in _monomials(variables, degree - lower)]
        solutions = _kernel([factor * rule for factor in _monomials(variables, degree) for rule in rules], unwanted)
        candidates = [*multiples, *sorted(solutions, key=lambda formula: len(formula.terms))]
        _, pivots = _echelon([_of_kite(candidate) for candidate in candidates])
        found += [(degree, candidates[j]) for j in pivots if j >= len(multiples)]
    return [formula for _, formula in found]


def _rules(masses: Sequence[Formula]) -> Iterator[Formula]:
    yield DILATED + (1 + 2 * eps) * KITE + Formula.sum(mass * slope for mass, slope in zip(masses, SLOPES, strict=True))
    for triangle in _TRIANGLES:
        for i in sorted({line for pair in triangle for line in pair}):
            rule = (d - 4) * KITE - 2 * masses[i] * SLOPES[i]
            for pair, third in triangle.items():
                if i in pair:
                    j = sum(pair) - i
                    rule += SOURCES[j, i] - (masses[i] + masses[j]) * SLOPES[j]
                    rule += s * SLOPES[j] if third is None else masses[third] * SLOPES[j] - SOURCES[j, third]
            yield rule


def _of_kite(formula: Formula) -> Formula:
    sources = {source.atom for source in SOURCES.values()}
    return formula.replace(lambda atom: Formula() if atom in sources else None)


def _monomials(variables: Sequence[Formula], degree: int) -> list[Formula]:
    return [prod(factors, start=Formula.of(1)) for factors in combinations_with_replacement(variables, degree)]


def _echelon(columns: Sequence[Formula]) -> tuple[fmpq_mat, list[int]]:
    rows = {factors: i for i, factors in enumerate(sorted({key for column in columns for key in column.terms}))}
    matrix = fmpq_mat(len(rows), len(columns))
    for j, column in enumerate(columns):
        for factors, c in column.terms.items():
            matrix[rows[factors], j] = fmpq(c.numerator, c.denominator)
    return echelon(matrix)


def _kernel(formulas: Sequence[Formula], image: Callable[[Formula], Formula]) -> list[Formula]:
    reduced, pivots = _echelon(list(map(image, formulas)))
    return [
        formula - Formula.sum(Fraction(str(c)) * formulas[k] for i, k in enumerate(pivots) if (c := reduced[i, j]))
        for j, formula in enumerate(formulas)
        if j not in pivots
    ]
