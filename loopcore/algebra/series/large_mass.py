"""The expansion of parallel lines in one large mass z (the paper's section 4.2, for any number of lines).

Each light line of mass m is either soft, and gives a factor A(m), or hard. With h hard lines,

    V_h / z * sum (1-h+h eps)_N (2-h+(h-1) eps)_N  prod (m/z)^k / (k! (c)_k),

where the product runs over the light masses and s, N is the sum of the k, and c is eps for a hard
line and 2 - eps for a soft line and for s. V_h / z is the vacuum integral of z and h massless lines:

    V_h = z^h (Q^2/z)^(h eps) Gamma(1-eps)^h Gamma(1-h+h eps) Gamma(2-h+(h-1) eps) / Gamma(2-eps).
"""

from __future__ import annotations

from itertools import accumulate, product
from operator import mul

from flint import fmpz_poly

from loopcore.algebra.series.formulas import applied, dimension
from loopcore.errors import InputError
from loopcore.topology.diagram import is_parallel, is_vacuum
from loopcore.topology.formula import (
    INTEGRALS,
    Atom,
    Formula,
    Kind,
    Monomial,
    atom_text,
    eps_polynomial,
    gamma,
    s,
    scale,
    symbols,
)
from loopcore.topology.registry import topology

Linear = tuple[int, int]
"""a + b eps."""

SOFT: Linear = (2, -1)
HARD: Linear = (0, 1)


def numerators(hard: int) -> tuple[Linear, Linear]:
    return (1 - hard, hard), (2 - hard, hard - 1)


def is_tadpole(atom: Atom) -> bool:
    return len(atom.arguments) == 1


def depends_on_s(atom: Atom) -> bool:
    return not is_vacuum(topology(atom.name)) and (atom.kind == Kind.INTEGRAL or atom.ds > 0)


def obstacle(formula: Formula, large: str) -> str | None:
    """Why the formula has no expansion in this mass, if it has none."""
    for atom in formula.atoms():
        if atom.kind in INTEGRALS:
            if not is_parallel(topology(atom.name)) and not is_tadpole(atom):
                return f"{atom.name} has no large-mass series, since its lines are not all parallel"
            if atom.arguments.count(large) != 1 and not is_tadpole(atom):
                return f"the large mass {large} must be on exactly one line of {atom_text(atom)}"
    return None


def lowest(atom: Atom, large: str) -> int:
    """No term of the atom has a lower degree in the small quantities."""
    if atom.kind in INTEGRALS and large in atom.arguments:
        return sum(min(0, 1 - n) for mass, n in zip(atom.arguments, atom.primes, strict=True) if mass != large)
    return 0 if atom == Atom(Kind.SYMBOL, large) else dimension(atom)


def expansion(formula: Formula, large: str, order: int) -> Formula:
    """The terms up to a total degree in s and the light masses, where m^(1-eps) has the degree one."""
    if reason := obstacle(formula, large):
        raise InputError(reason)

    def degree(factors: Monomial) -> int:
        return sum(lowest(atom, large) * power for atom, power in factors)

    parts = []
    for factors, c in formula.terms.items():
        spare = order - degree(factors)
        part = Formula([(factors, c)]).replace(
            lambda atom, spare=spare: (  # type: ignore[misc]
                _diagram(atom, large, lowest(atom, large) + spare) if atom.kind in INTEGRALS else None
            )
        )
        parts.append(Formula(term for term in part.terms.items() if degree(term[0]) <= order))
    return Formula.sum(parts)


def _tadpole(mass: Formula) -> Formula:
    return mass * scale(mass) * gamma(-1, 1)


def _rising(base: Linear, count: int) -> list[Formula]:
    """The Pochhammer symbols (base)_n for n up to `count`, each as one factor."""
    products = accumulate((fmpz_poly([base[0] + n, base[1]]) for n in range(count)), mul, initial=fmpz_poly([1]))
    return [eps_polynomial(*map(int, p.coeffs())) if p.degree() else Formula.of(int(p[0])) for p in products]


def _diagram(atom: Atom, large: str, order: int) -> Formula:
    own = [symbols(name)[0] for name in topology(atom.name).arguments]
    if is_tadpole(atom):
        return applied(_tadpole(own[0]), atom)
    heavy = atom.arguments.index(large)
    z, light = own[heavy], own[:heavy] + own[heavy + 1 :]
    order += sum(atom.primes) - atom.primes[heavy] + atom.ds

    def powers(variable: Formula, base: Linear, count: int) -> list[Formula]:
        below = zip(_rising((1, 0), count), _rising(base, count), strict=True)
        return [(variable / z) ** k / (factorial * rising) for k, (factorial, rising) in enumerate(below)]

    parts = []
    for softness in product((False, True), repeat=len(light)):
        hard, count = softness.count(False), order - sum(softness)
        if count < 0:
            continue
        first, second = numerators(hard)
        layers = powers(s, SOFT, count) if depends_on_s(atom) else [Formula.of(1), *[Formula()] * count]
        constant = (z * scale(z) * gamma(1, -1)) ** hard / z
        if hard:
            constant *= gamma(*first) * (gamma(*second) if hard > 1 else 1) / gamma(*SOFT)
        for mass, soft in zip(light, softness, strict=True):
            line = powers(mass, SOFT if soft else HARD, count)
            layers = [Formula.sum(layers[n - k] * line[k] for k in range(n + 1)) for n in range(count + 1)]
            constant *= _tadpole(mass) if soft else 1
        above = zip(_rising(first, count), _rising(second, count), layers, strict=True)
        parts += [constant * a * b * layer for a, b, layer in above]
    return applied(Formula.sum(parts), atom)
