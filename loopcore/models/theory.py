"""What the diagrams depend on: a model, and which of its masses and couplings are zero or equal.

Other parameters with the same pattern give an equal `Theory`, and so find its diagrams in the caches.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property

from attrs import frozen
from flint import fmpz_mat

from loopcore.errors import InputError
from loopcore.models.model import Model, Particle, Spin, Vertex
from loopcore.models.point import Point, decades
from loopcore.notation import Exact

ZERO = "0"
_MINUS = "-1*"


@frozen(cache_hash=True, slots=False)
class Theory:
    """Formulas of one value are the same text, and those of opposite values differ as `signed` reads them."""

    particles: tuple[Particle, ...]
    vertices: tuple[Vertex, ...]
    xi: Exact
    """The gauge parameter of the massless vectors."""

    @cached_property
    def named(self) -> dict[str, Particle]:
        return {particle.name: particle for particle in self.particles}

    @cached_property
    def charges(self) -> dict[str, tuple[int, ...]]:
        """Each particle's values of all the additive charges that the vertices conserve."""
        names = list(self.named)
        sums = [*(vertex.particles for vertex in self.vertices), *((one.name, one.antiname) for one in self.particles)]
        basis, count = fmpz_mat([[legs.count(name) for name in names] for legs in sums]).nullspace()
        return {name: tuple(map(int, row[:count])) for name, row in zip(names, basis.tolist(), strict=True)}


def signed(formula: str) -> tuple[int, str]:
    """A theory's coupling or fermion mass, as a sign times a formula of the model."""
    return (
        (0, ZERO)
        if formula == ZERO
        else (-1, formula[len(_MINUS) + 1 : -1])
        if formula[0] == "-"
        else (1, formula[1:-1])
    )


def theory_at(model: Model, point: Point, xi: Exact) -> Theory:
    squares, factors = {Exact(0): ZERO}, {Exact(0): ZERO}

    def square(formula: str) -> str:
        return squares.setdefault(point.values[formula], formula)

    def factor(formula: str) -> str:
        if (value := point.values[formula]) not in factors:
            factors.update({value: f"({formula})", -value: f"{_MINUS}({formula})"})
        return factors[value]

    particles = [
        one._replace(squared_mass=square(one.squared_mass), mass=factor(one.mass)) for one in model.particles.values()
    ]
    vertices = []
    for vertex in model.vertices:
        terms = (term._replace(couplings=tuple(map(factor, term.couplings))) for term in vertex.terms)
        if kept := tuple(term for term in terms if set(term.couplings) != {ZERO}):
            vertices.append(vertex._replace(terms=kept))
    return Theory(tuple(particles), tuple(vertices), xi)


def check_minimum(model: Model, point: Point) -> None:
    """The squared masses are not negative, and a massless scalar has no direction of descent."""
    squares = {name: point.values[particle.squared_mass] for name, particle in model.particles.items()}
    for name, square in squares.items():
        if not square.is_real:
            raise InputError(f"the squared mass of {name} is complex at these parameters: {complex(square):.6g}")
        if square.re < 0:
            raise InputError(f"the potential is not at its minimum: {name} has the squared mass {float(square.re):.6g}")
    derivatives = dict(derivatives_of(model, point))
    for legs in derivatives:
        if len(legs) == 3 and not any(squares[name] for name in legs):
            raise InputError(
                f"the potential is not at its minimum: it has the term {'*'.join(legs)} of massless fields"
            )
    for name, particle in model.particles.items():
        if particle.antiname == name and not squares[name]:
            terms = _quartic_terms(name, derivatives, squares)
            if sum(terms) < 0 and decades(Exact(sum(terms))) > decades(Exact(min(terms))) - point.digits / 2:
                raise InputError(f"the potential is not at its minimum: it falls along the massless field {name}")


def derivatives_of(model: Model, point: Point) -> Iterable[tuple[tuple[str, ...], Exact]]:
    """Of the potential, by colourless scalars. Those that vanish are left out."""
    for legs, terms, _ in model.vertices:
        if all((model.particles[name].spin, model.particles[name].colour) == (Spin.SCALAR, 1) for name in legs):
            rules = (point.values[term.couplings[0]] * term.lorentz[0][1] for term in terms)
            if value := Exact(0, 1) * sum(rules, Exact(0)):
                yield tuple(sorted(legs)), value


def _quartic_terms(
    name: str, derivatives: Mapping[tuple[str, ...], Exact], squares: Mapping[str, Exact]
) -> list[Fraction]:
    """Of V_bbbb - 3 sum |V_abb|^2 / m_a^2, which is the fourth derivative by b once the massive fields follow it."""
    terms = [derivatives.get((name,) * 4, Exact(0)).re]
    for other, square in squares.items():
        if square and (cubic := derivatives.get(tuple(sorted((name, name, other))))):
            terms.append(-3 * (cubic * cubic.conjugate()).re / square.re)
    return terms
