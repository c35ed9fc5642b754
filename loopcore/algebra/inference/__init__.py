"""The paper's method of inference: linear identities among bold integrals, from their series."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from typing import Literal

import sympy
from attrs import frozen
from flint import fmpz_mpoly, fmpz_mpoly_ctx, nmod, nmod_poly

from loopcore.algebra.identities.symbolic import to_sympy
from loopcore.algebra.inference.candidates import dimension, masses, polynomial
from loopcore.algebra.inference.large_mass import LargeMassRay, obstacle
from loopcore.algebra.inference.search import Constant, Point, Problem, Ray, Relation, relations
from loopcore.algebra.inference.small_s import SmallSRay, Vacuum
from loopcore.errors import InputError, whole
from loopcore.ibp.definitions import diagrams
from loopcore.notation import Expression, Integral, expression_text, leaves, parse_expression
from loopcore.notation.calculus import replaced
from loopcore.topology.formula import INTEGRALS, Atom, Formula, Kind, atom_text
from loopcore.topology.reading import read

MOST_DEGREE = 16
MOST_CANDIDATES = 100


@frozen(repr=False)
class Inference:
    """What `infer` found. It is true if there is an identity."""

    identities: tuple[sympy.Expr, ...]
    """Expressions in bold integrals that vanish."""
    degree: int
    """The bound on the degree of the coefficients."""

    def __bool__(self) -> bool:
        return bool(self.identities)

    def __repr__(self) -> str:
        return "\n".join(f"{identity} = 0" for identity in self.identities) or f"none up to this degree ({self.degree})"


def infer(
    candidates: Iterable[object],
    degree: int,
    series: Literal["small-s", "large-mass"] = "small-s",
    *,
    large: object = None,
) -> Inference:
    """The identities sum C_k I_k = 0 among the bold `candidates` I_k, which may be products or sums of integrals.

    The C_k are polynomials in eps, and in s and the masses with a total degree up to `degree`.
    `large` names the mass in which the large-mass series expands.
    """
    degree = whole(degree, "the degree", 0, MOST_DEGREE)
    if series not in ("small-s", "large-mass"):
        raise InputError(f"series must be 'small-s' or 'large-mass', not {series!r}")
    if large is not None and series != "large-mass":
        raise InputError("a large mass needs series='large-mass'")
    if isinstance(candidates, str) or not isinstance(candidates, Iterable):
        raise InputError('give the candidates as a list, such as ["B(x\',y)", "B(x,y)", "A(x)", "A(y)"]')
    trees = [read(candidate, bold=True) for candidate in candidates]
    if not 0 < len(trees) <= MOST_CANDIDATES:
        raise InputError(f"give from 1 to {MOST_CANDIDATES} candidates, not {len(trees)}")
    if not any("d" in leaf.arguments for tree in trees for leaf in leaves(tree) if isinstance(leaf, Integral)):
        trees = [replaced(tree, {"d": parse_expression("4 - 2*eps")}) for tree in trees]
    given = list(map(polynomial, trees))
    formulas = [diagrams(formula) for formula in given]
    variables = ["s", *sorted({mass for formula in given for mass in masses(formula)})]
    on_ray: Callable[[dict[str, nmod], nmod, int], Callable[[Atom], Ray]]
    if series == "large-mass":
        heavy = _large_mass(formulas, variables[1:], large)
        small, on_ray = {name: name != heavy for name in variables}, partial(LargeMassRay, heavy)
    else:
        small, on_ray = {name: name == "s" for name in variables}, partial(SmallSRay, Vacuum(formulas, variables[1:]))

    def expand(point: Point, eps: nmod, terms: int) -> list[Ray]:
        values = dict(zip(variables, point, strict=True))
        integral = cache(on_ray(values, eps, terms))
        return [_ray(formula, integral, values, small, eps, terms) for formula in formulas]

    problem = Problem([_dimension(*pair) for pair in zip(given, trees, strict=True)], [*small.values()], expand)
    return Inference(tuple(_identity(found, trees, variables) for found in relations(problem, degree)), degree)


def _dimension(formula: Formula, tree: Expression) -> int:
    found = {sum(dimension(atom) * power for atom, power in factors) for factors in formula.terms}
    if len(found) != 1:
        fault = "mixes terms of different mass dimensions" if found else "is zero"
        raise InputError(f"the candidate {expression_text(tree)} {fault}")
    return found.pop()


def _large_mass(formulas: Sequence[Formula], names: Sequence[str], wanted: object) -> str:
    """The mass asked for, or else the last one that serves."""
    if not names or (wanted is not None and str(wanted) not in names):
        raise InputError(
            f"the large mass must be one of the candidates' masses: {', '.join(names) or 'they have none'}"
        )
    choices = names[::-1] if wanted is None else [str(wanted)]
    reasons = [next(filter(None, (obstacle(formula, name) for formula in formulas)), None) for name in choices]
    if None not in reasons:
        raise InputError(reasons[0])
    return choices[reasons.index(None)]


def _ray(
    formula: Formula,
    integral: Callable[[Atom], Ray],
    values: dict[str, nmod],
    small: dict[str, bool],
    eps: nmod,
    terms: int,
) -> Ray:
    """A formula on a ray, given its integrals there. A product of constants is the sorted tuple of them."""
    prime, products = eps.modulus(), []
    for factors, c in formula.terms.items():
        low, number, rays = 0, nmod(c.numerator, prime) / c.denominator, []
        for atom, power in factors:
            if atom.kind in INTEGRALS:
                rays += [integral(atom)] * power
            elif atom.kind == Kind.EPS_POLYNOMIAL:
                number *= nmod_poly(list(atom.marks), prime)(eps) ** power
            elif atom.kind == Kind.SYMBOL:
                number *= values.get(atom.name, eps) ** power
                low += power * small.get(atom.name, False)
            else:
                raise InputError(f"a definition with the factor {atom_text(atom)} has no series over a finite field")
        parts: list[tuple[Constant, nmod_poly]] = [((), nmod_poly([number], prime))]
        for ray in rays:
            parts = [(a + b, f.mul_low(g, terms)) for a, f in parts for b, g in ray.parts.items()]
        products.append((low + sum(ray.low for ray in rays), parts))
    lowest = min((low for low, _ in products), default=0)
    return Ray.of(lowest, ((key, f.left_shift(low - lowest)) for low, parts in products for key, f in parts))


def _identity(relation: Relation, candidates: Sequence[Expression], variables: Sequence[str]) -> sympy.Expr:
    ring = fmpz_mpoly_ctx.get(("x", len(variables) + 1))
    names = list(map(to_sympy, (*variables, "eps")))

    def written(polynomial: fmpz_mpoly) -> sympy.Expr:
        return sympy.Add(*(sympy.Mul(int(c), *map(pow, names, map(int, powers))) for powers, c in polynomial.terms()))

    terms = []
    for k, candidate in enumerate(candidates):
        content, factors = ring.from_dict({(*m, n): c for (j, m, n), c in relation.items() if j == k}).factor()
        terms.append(
            sympy.Mul(int(content), *(written(f) ** int(n) for f, n in factors), to_sympy(candidate, bold=True))
        )
    return sympy.Add(*terms)
