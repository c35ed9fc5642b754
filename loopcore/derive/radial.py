"""Diagrams as radial functions in position space.

G(r) is the integral of exp(ikr) g(k) over k with the paper's measure. Lines in parallel are then a
product, and a line in series inverts the Helmholtz operator. Each function comes with a closed
first-order system in r and its expansion at small r, from which `fourier_system` derives the
equations in s and their boundary values.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache
from itertools import product
from math import prod

from attrs import evolve, field, frozen

from loopcore.derive.radial_series import HARD, PowerCoefficient, to_momentum, to_position
from loopcore.errors import PluginError
from loopcore.topology.formula import Atom, Formula, Kind, Monomial, eps, eps_polynomial, gamma, scale, symbols

(r,) = symbols("#r")
d = 4 - 2 * eps


@frozen(eq=False)
class Component:
    """One radial function. Its atom lists the masses that it depends on, with their marks."""

    odd: bool
    """Whether it is the length of a vector along r, as a derivative is."""
    slope: Formula
    """d/dr, in terms of components and 1/r."""
    lowest: int
    """No power of r below this one appears at eps = 0."""
    coefficient: Callable[[int], PowerCoefficient]
    """The coefficient of r^n at small r."""
    mass_slopes: Mapping[str, Formula] = field(factory=dict)
    """Derivatives by those masses for which the system closes."""


@frozen(eq=False)
class Radial:
    """A diagram between two points. Multiply two of them to put them in parallel."""

    factors: tuple[tuple[Atom, ...], ...]
    """The components of each factor. The first is the factor itself."""
    components: Mapping[Atom, Component]
    """Those, and all that their slopes refer to."""

    def __mul__(self, other: Radial) -> Radial:
        return Radial(self.factors + other.factors, {**self.components, **other.components})

    def products(self) -> list[Formula]:
        """Every product of one component from each factor. The first is the diagram itself."""
        return [prod(map(Formula.of, choice), start=Formula.of(1)) for choice in product(*self.factors)]

    @property
    def value(self) -> Formula:
        return self.products()[0]

    @property
    def masses(self) -> tuple[str, ...]:
        return tuple(mass for factor in self.factors for mass in factor[0].arguments)

    def _derive(self, formula: Formula, slope: Callable[[Component], Formula]) -> Formula:
        return formula.derived(lambda atom: slope(self.components[atom]) if atom in self.components else Formula())

    def slope(self, formula: Formula) -> Formula:
        """d/dr."""
        return self._derive(formula, lambda component: component.slope) + formula.diff(r)

    def divergence(self, formula: Formula) -> Formula:
        return self.slope(formula) + (d - 1) * formula / r

    def laplacian(self, formula: Formula) -> Formula:
        """The factor s."""
        return self.divergence(self.slope(formula))

    def scaled_slope(self, formula: Formula, mass: Formula) -> Formula:
        """mass d/dmass of a product of lines."""
        return mass * self._derive(formula, lambda part: part.mass_slopes.get(mass.atom.name, Formula()))

    def is_odd(self, part: Formula) -> bool:
        return sum(self.components[atom].odd for atom in part.atoms() if atom in self.components) % 2 == 1

    def lowest(self, formula: Formula) -> int:
        return min(sum(self._lowest(atom) * power for atom, power in factors) for factors in formula.terms)

    def coefficient(self, formula: Formula, n: int) -> PowerCoefficient:
        """The coefficient of r^n in a formula of components."""
        pieces = []
        for factors, c in formula.terms.items():
            constant: Monomial = tuple(item for item in factors if item[0] not in self.components and item[0] != r.atom)
            parts = [self.components[atom] for atom, power in factors if atom in self.components for _ in range(power)]
            pieces.append(_convolve(tuple(parts), n - dict(factors).get(r.atom, 0)) * Formula([(constant, c)]))
        return PowerCoefficient.sum(pieces)

    def _lowest(self, atom: Atom) -> int:
        return self.components[atom].lowest if atom in self.components else int(atom == r.atom)


def _convolve(parts: tuple[Component, ...], n: int) -> PowerCoefficient:
    if not parts:
        return PowerCoefficient.of(Formula.of(int(n == 0)))
    first, rest = parts[0], parts[1:]
    powers = range(first.lowest, n - sum(part.lowest for part in rest) + 1)
    return PowerCoefficient.sum(piece * _convolve(rest, n - m) for m in powers if (piece := first.coefficient(m)))


def _name(mass: Formula) -> str:
    if not (isinstance(mass, Formula) and [mass] == [Formula.of(a) for a in mass.atoms() if a.kind == Kind.SYMBOL]):
        raise PluginError(f"a line's mass must be one symbol, not {mass}: the equations hold at zero mass too")
    return mass.atom.name


def _atom(name: str, masses: tuple[str, ...], marked: str, mark: int) -> Atom:
    return Atom(Kind.STATE, name, masses, tuple(mark * (mass == marked) for mass in masses))


def _gradient(coefficient: Callable[[int], PowerCoefficient]) -> Callable[[int], PowerCoefficient]:
    return cache(lambda n: coefficient(n + 1).scaled(lambda hard: n + 1 + 2 * hard * eps))


def inverse_laplacian(piece: PowerCoefficient, n: int) -> PowerCoefficient:
    """The coefficient of r^n whose Laplacian has `piece` at r^(n-2)."""
    return piece.scaled(lambda hard: 1 / (eps_polynomial(n, 2 * hard) * eps_polynomial(n + 2, 2 * hard - 2)))


def helmholtz(
    value: Atom, gradient: Atom, laplacian: Formula, lowest: int, coefficient: Callable[[int], PowerCoefficient]
) -> dict[Atom, Component]:
    """A function and its gradient, given its Laplacian."""
    slope = laplacian - (d - 1) / r * Formula.of(gradient)
    return {
        value: Component(False, Formula.of(gradient), lowest, coefficient),
        gradient: Component(True, slope, lowest - 1, _gradient(coefficient)),
    }


def tadpole(mass: Formula) -> Formula:
    """The integral of one propagator over k."""
    return mass * scale(mass) * gamma(-1, 1)


def line(mass: Formula) -> Radial:
    """The propagator 1/(k^2 + mass)."""
    name = _name(mass)
    atoms = tuple(_atom("line", (name,), name, mark) for mark in (0, 1))
    value, gradient = map(Formula.of, atoms)
    seeds = {-2: 4 * gamma(1, -1) * Formula.of(HARD), 0: tadpole(mass)}

    @cache
    def coefficient(n: int) -> PowerCoefficient:
        seed = PowerCoefficient.of(seeds.get(n, Formula()))
        return seed + inverse_laplacian(coefficient(n - 2) * mass, n) if n >= 0 else seed

    components = helmholtz(atoms[0], atoms[1], mass * value, -2, coefficient)
    # By scaling, the propagator is mass^(d/2-1) times a function of mass r^2.
    mass_slopes = ((r * gradient + (d - 2) * value) / (2 * mass), r * value / 2)
    return Radial(
        (atoms,),
        {atom: evolve(components[atom], mass_slopes={name: m}) for atom, m in zip(atoms, mass_slopes, strict=True)},
    )


def in_series(mass: Formula, diagram: Radial, vacuum: Formula) -> Radial:
    """The diagram times 1/(k^2 + mass). `vacuum` is the integral of that product over k.

    That is the topology `line(mass) * diagram` at s = 0. Stated so, it holds at equal masses too,
    where partial fractions would give 0/0.
    """
    name = _name(mass)
    atoms = tuple(_atom("series", (name, *diagram.masses), name, mark) for mark in (0, 1))
    lowest = min(diagram.lowest(diagram.value) + 2, 0)

    @cache
    def coefficient(n: int) -> PowerCoefficient:
        if n < lowest:
            return PowerCoefficient()
        laplacian = coefficient(n - 2) * mass + diagram.coefficient(-diagram.value, n - 2)
        return inverse_laplacian(laplacian, n) + PowerCoefficient.of(vacuum * int(n == 0))

    own = helmholtz(atoms[0], atoms[1], mass * Formula.of(atoms[0]) - diagram.value, lowest, coefficient)
    return Radial((atoms,), {**diagram.components, **own})


def bubble_pair(w: Formula, x: Formula, y: Formula, z: Formula, vacuum: Formula) -> Radial:
    """The product of the bubbles (w,x) and (y,z) in momentum space. `vacuum` is its integral over k.

    For the bubble B, integration by parts gives (k^2+w+x) w dB/dw + 2 w x dB/dx = (d-3) w B + (1-eps) A(w).
    The components are the product P and, for each mass m, Y_m = m dP/dm / (d-3) with its gradient. Scaling
    gives k^2 dP/dk^2 = -2 eps P - (d-3) times the sum of the Y_m. The factor d-3 keeps eps away from the
    derivatives in the equations in s, so that the solver finds all orders of eps in one pass.
    """
    names = tuple(map(_name, (w, x, y, z)))
    first, second = line(w) * line(x), line(y) * line(z)
    lines = first * second
    layout = {w: (x, first, second), x: (w, first, second), y: (z, second, first), z: (y, second, first)}
    pair = _atom("pair", names, "", 0)
    dotted = {mass: _atom("pair", names, mass.atom.name, 1) for mass in layout}
    lowest, weight = -4, 1 / eps_polynomial(1, -2)

    def singular(left: Formula, right: Formula, n: int) -> PowerCoefficient:
        """The part of a product in momentum space that is not analytic in r, at r^n."""
        if n % 2:
            return PowerCoefficient()
        halves = [(m, n // 2 - 2 - m) for m in range(-2, n // 2 + 1)]
        factors = (
            to_momentum(lines.coefficient(left, 2 * a), a) * to_momentum(lines.coefficient(right, 2 * b), b)
            for a, b in halves
        )
        return to_position(PowerCoefficient.sum(factors), n // 2)

    def laplacian(mass: Formula) -> Formula:
        partner, _, other = layout[mass]
        own = (mass + partner) * Formula.of(dotted[mass]) + 2 * mass * Formula.of(dotted[partner])
        return own - mass * Formula.of(pair) - weight * (1 - eps) * tadpole(mass) * other.value

    def dotted_coefficient(mass: Formula) -> Callable[[int], PowerCoefficient]:
        _, bubble, other = layout[mass]
        slope = lines.scaled_slope(bubble.value, mass)

        @cache
        def coefficient(n: int) -> PowerCoefficient:
            if n <= 0:
                return (
                    singular(slope, other.value, n) + PowerCoefficient.of(mass * vacuum.diff(mass) * int(n == 0))
                ) * weight
            return inverse_laplacian(result.coefficient(laplacian(mass), n - 2), n)

        return coefficient

    total = (d - 3) * Formula.sum(map(Formula.of, dotted.values()))

    @cache
    def pair_coefficient(n: int) -> PowerCoefficient:
        analytic = result.coefficient(2 * total, n).regions().get(0, PowerCoefficient())
        return singular(first.value, second.value, n) + (
            analytic * (1 / eps_polynomial(n + 4, -6)) if n >= 0 else PowerCoefficient()
        )

    slope = (2 * total - (d - 4 * eps) * Formula.of(pair)) / r
    mass_slopes = {mass.atom.name: (d - 3) * Formula.of(atom) / mass for mass, atom in dotted.items()}
    own = {pair: Component(False, slope, lowest, pair_coefficient, mass_slopes)}
    for mass, atom in dotted.items():
        gradient = _atom("pair", names, mass.atom.name, 2)
        own |= helmholtz(atom, gradient, laplacian(mass), lowest + 2, dotted_coefficient(mass))
    result = Radial((tuple(own),), {**lines.components, **own})
    return result
