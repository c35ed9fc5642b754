"""The first two powers of each moment at large s.

With three hard loops they are a constant, and a constant times each mass. With two, they are a constant times each
tadpole. The relations fix those constants, but for the massless diagram with the bubble in the middle.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial

from loopcore.derive.insertion.fourier import Fourier, by_state, tidy
from loopcore.derive.insertion.relations import BASIC, UNKNOWN, unknown
from loopcore.derive.insertion.weights import DIFFERENCE, SUM, Weights, dimension
from loopcore.derive.kite_equation import by_power
from loopcore.errors import PluginError
from loopcore.topology.formula import Atom, Formula, Kind, eps, eps_polynomial, gamma, hypergeometric, s, scale, symbols

Expansion = dict[int, dict[int, Formula]]
"""By power and region."""

HARD_BUBBLE = gamma(0, 1) * gamma(1, -1) ** 2 / gamma(2, -2)
_CONSTANT = "#constant"


def expansions(
    fourier: Fourier, relations: Sequence[Formula], masses: Sequence[Formula], weights: Weights, hard: Formula | None
) -> list[Expansion]:
    """In the order of `BASIC`, without the regions that have two soft loops. `hard` is the massless diagram."""
    found = [_ansatz(basic, masses, weights) for basic in BASIC]
    for i, expansion in enumerate(found):
        fourier.expansions[unknown(i).atom] = partial(lambda known, power: known.get(power, {}), expansion)
    conditions = [found[0][0][3] - hard] if hard else []
    for relation in relations:
        top = max(
            max(by_power(c, s)) - state.ds + dimension(BASIC[state.marks[0]])
            for state, c in by_state(relation).items()
            if state and state.name == UNKNOWN
        )
        for power, region in ((top, 3), (top - 1, 3), (top - 1, 2)):
            conditions += _by_masses(fourier.coefficient(relation, power, region))
    solution = _solve(conditions)
    return [
        {n: {k: tidy(c.replace(solution.get)) for k, c in regions.items()} for n, regions in expansion.items()}
        for expansion in found
    ]


def is_complete(formula: Formula) -> bool:
    return not any(map(_is_constant, formula.atoms()))


def massless_middle() -> Formula:
    """The massless kite whose middle line has the power eps, by Kotikov's formula, times the bubble's constant."""
    series = _continued((2, -2), (0, 2), (1, 1), (1, 2)) * gamma(1, -1) / (-2 * eps * gamma(1, 1) * gamma(2, -4))
    cotangent = (gamma(1, 3) * gamma(1, -3)) ** 2 / (3 * eps * gamma(1, 6) * gamma(1, -6))
    return 2 * gamma(1, -1) * gamma(1, -2) * gamma(-1, 3) * (series + cotangent / gamma(2, -2)) * HARD_BUBBLE


def _continued(*parameters: tuple[int, int]) -> Formula:
    """3F2(1, a, b; c, d; 1) from that with c + 1 and d + 1, which converges. `exact.hypergeometric` has the step."""
    a, b, c, d = (n + m * eps for n, m in parameters)
    first, second = (lower + other - upper - last for upper, last, lower, other in zip(*parameters, strict=True))
    below = eps_polynomial(first - 1, second) * eps_polynomial(first, second)
    rest = hypergeometric(*parameters[:2], *((n + 1, m) for n, m in parameters[2:]))
    rest *= (c - a) * (c - b) * (d - a) * (d - b) / (eps_polynomial(*parameters[2]) * eps_polynomial(*parameters[3]))
    return ((c + d) * (c + d - a - b - 1) - c * d + a * b + a + b + rest) / below


def _ansatz(basic: Formula, masses: Sequence[Formula], weights: Weights) -> Expansion:
    n = dimension(basic)

    def constant(*labels: object) -> Formula:
        return symbols(_CONSTANT + "".join(f"_{label}" for label in (n, *labels)))[0]

    next_power = {
        3: Formula.sum(constant(mass) * mass for mass in masses),
        2: Formula.sum(constant(mass, "soft") * mass * scale(mass) for mass in masses),
    }
    if basic not in (SUM, DIFFERENCE):
        return {n: {3: constant()}, n - 1: next_power}
    y, z = weights.y, weights.z
    slopes = {k: weights.of_slopes(basic, y * c.diff(y), z * c.diff(z)) for k, c in next_power.items()}
    return {0: {}, -1: {k: c / eps_polynomial(1, -2) for k, c in slopes.items()}}


def _is_constant(atom: Atom) -> bool:
    return atom.name.startswith(_CONSTANT)


def _by_masses(formula: Formula) -> list[Formula]:
    """The coefficient of each product of masses and their scales."""
    terms = defaultdict(list)
    for factors, c in formula.terms.items():
        masses = [item for item in factors if item[0].kind >= Kind.SYMBOL and item[0] != eps.atom]
        masses = [item for item in masses if not _is_constant(item[0])]
        terms[tuple(masses)].append((tuple(item for item in factors if item not in masses), c))
    return [Formula(found) for _, found in sorted(terms.items())]


def _solve(conditions: Sequence[Formula]) -> Mapping[Atom, Formula]:
    """There are many more conditions than constants, which checks the relations."""
    solution: dict[Atom, Formula] = {}
    for condition in sorted(conditions, key=lambda condition: len(condition.terms)):
        if condition := tidy(condition.replace(solution.get)):
            pivot = max(filter(_is_constant, condition.atoms()), default=None)
            if pivot is None:
                raise PluginError("the relations of a kite with a bubble contradict each other at large s")
            value = {pivot: tidy(Formula.of(pivot) - condition / condition.diff(pivot.name))}
            solution = {atom: tidy(c.replace(value.get)) if pivot in c.atoms() else c for atom, c in solution.items()}
            solution |= value
    return solution
