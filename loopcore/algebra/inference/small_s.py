"""The small-s series modulo a prime, as a sum over the vacuum masters, which are the independent constants.

Order n needs 2n derivatives by the mass x of the line that joins the external vertices. They come from the
masters' equations at the mass x + delta, as in `series.taylor`.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cache, reduce
from math import factorial

from attrs import frozen
from flint import fmpq_mpoly, nmod, nmod_mat, nmod_mpoly, nmod_mpoly_ctx, nmod_poly

from loopcore.algebra.inference.search import Ray
from loopcore.algebra.point import Point
from loopcore.algebra.series.small_s import direct_line, is_constant
from loopcore.algebra.series.taylor import MOVED, MovedLine
from loopcore.algebra.terms import Product, Terms
from loopcore.exact.modular import echelon, kernel
from loopcore.exact.ratio import Field, Ratio
from loopcore.topology.formula import INTEGRALS, ZERO_MASS, Atom, Formula, Kind


@frozen(eq=False)
class _Family:
    """Masters that depend on the moved mass, and their derivatives by it in terms of each other."""

    mass: str
    slopes: Mapping[Product, Terms]


class Vacuum:
    """The exact reductions behind the series of some formulas. They are the same on every ray."""

    def __init__(self, formulas: Iterable[Formula], masses: Sequence[str]) -> None:
        self.masses = masses
        self.field = field = Field(["eps", *masses, MOVED])
        point = Point(field, [field.zero, *map(field.symbol, field.names[1:])], field.zero)
        line = MovedLine(point, [ZERO_MASS, *masses])
        self.initial, self.split = cache(line.coefficient), cache(self._split)
        self.origins: dict[Atom, Terms] = {}
        """Each integral at s = 0, without the primes on its moved line."""
        self.families: dict[Atom, _Family] = {}
        moved: dict[str, list[Atom]] = {}
        for atom in sorted({atom for formula in formulas for atom in formula.atoms() if atom.kind in INTEGRALS}):
            direct = None if is_constant(atom) else direct_line(atom)
            self.origins[atom] = line.origin(atom, direct)
            if direct is not None:
                moved.setdefault(atom.arguments[direct], []).append(atom)
        for mass, atoms in moved.items():
            slopes = line.slopes(master for atom in atoms for master in self.origins[atom])
            self.families.update(dict.fromkeys(atoms, _Family(mass, slopes)))

    def _split(self, ratio: Ratio, prime: int) -> tuple[list[nmod_mpoly], list[nmod_mpoly]]:
        """The numerator and the denominator modulo a prime, by powers of the moved mass."""
        ring = nmod_mpoly_ctx.get(("t", len(self.masses) + 1), modulus=prime)

        def by_power(polynomial: fmpq_mpoly) -> list[nmod_mpoly]:
            layers: list[dict[tuple[int, ...], int]] = [{} for _ in range(polynomial.degrees()[-1] + 1)]
            for powers, c in polynomial.terms():
                layers[powers[-1]][powers[:-1]] = int(nmod(c.p, prime) / nmod(c.q, prime))
            return [ring.from_dict(layer) for layer in layers]

        return by_power(ratio.top), by_power(ratio.denominator)


class SmallSRay:
    """The integrals at one point, with s proportional to t."""

    def __init__(self, vacuum: Vacuum, values: Mapping[str, nmod], eps: nmod, terms: int) -> None:
        self.vacuum, self.eps, self.terms, self.prime = vacuum, eps, terms, eps.modulus()
        self.values = {ZERO_MASS: eps * 0, **values}
        self._point = [int(eps), *(int(values[name]) for name in vacuum.masses)]
        self._known: dict[_Family, tuple[int, dict[Product, dict[Product, nmod_poly]]]] = {}

    def __call__(self, atom: Atom) -> Ray:
        origin = self.vacuum.origins[atom]
        if is_constant(atom):
            numbers = {} if atom.ds else self._numbers(origin)
            return Ray(0, {master: nmod_poly([c], self.prime) for master, c in numbers.items()})
        family, primes = self.vacuum.families[atom], atom.primes[direct_line(atom)]
        orders = atom.ds + (1 if atom.kind == Kind.VACUUM else self.terms)
        x, s, eps = nmod_poly([self.values[family.mass], 1], self.prime), self.values["s"], self.eps
        weights, rising = [], eps**0
        for n in range(orders):
            weights += (
                [factorial(primes) * s ** (n - atom.ds) / (factorial(n - atom.ds) * rising)] if n >= atom.ds else []
            )
            rising *= n + 2 - eps
        parts = {}
        for constant, series in self._taylor(origin, family, 2 * orders + primes).items():
            derivatives = []
            for _ in range(orders):
                derivatives.append(series[primes])
                series = series.derivative()
                series = x * series.derivative() + series * eps
            parts[constant] = nmod_poly(list(map(nmod.__mul__, derivatives[atom.ds :], weights)), self.prime)
        return Ray(0, parts)

    def _fraction(self, ratio: Ratio, mass: str) -> tuple[nmod_poly, nmod_poly]:
        """The numerator and the denominator as polynomials in delta."""
        shift = nmod_poly([self.values[mass], 1], self.prime)
        top, bottom = (
            nmod_poly([layer(*self._point) for layer in layers], self.prime).compose(shift)
            for layers in self.vacuum.split(ratio, self.prime)
        )
        return top, bottom

    def _numbers(self, terms: Terms) -> dict[Product, nmod]:
        fractions = {master: self._fraction(ratio, ZERO_MASS) for master, ratio in terms.items()}
        return {master: top[0] / bottom[0] for master, (top, bottom) in fractions.items()}

    def _cleared(self, rows: Sequence[Terms], mass: str) -> tuple[nmod_poly, list[dict[Product, nmod_poly]]]:
        """A common denominator, and the numerators over it."""
        fractions = [{master: self._fraction(ratio, mass) for master, ratio in row.items()} for row in rows]
        bottoms = (bottom for row in fractions for _, bottom in row.values())
        common = reduce(lambda a, b: a * (b // a.gcd(b)), bottoms, nmod_poly([1], self.prime))
        return common, [{key: top * (common // bottom) for key, (top, bottom) in row.items()} for row in fractions]

    def _taylor(self, origin: Terms, family: _Family, size: int) -> Mapping[Product, nmod_poly]:
        """The series in delta. Where masses coincide, single terms have poles, which cancel."""
        common, (numerators,) = self._cleared([origin], family.mass)
        pole = _valuation(common)
        if self._known.get(family, (0,))[0] < size + pole:
            self._known[family] = size + pole + 4, self._masters(family, size + pole + 4)
        masters = self._known[family][1]
        total = Ray.of(0, ((c, top * f) for key, top in numerators.items() for c, f in masters[key].items()))
        inverse = common.right_shift(pole).inverse_series_trunc(size)
        return {constant: f.right_shift(pole).mul_low(inverse, size) for constant, f in total.parts.items()}

    def _masters(self, family: _Family, size: int) -> dict[Product, dict[Product, nmod_poly]]:
        """Solve common * dM/d(delta) = numerators * M in series."""
        masters = list(family.slopes)
        common, rows = self._cleared(list(family.slopes.values()), family.mass)
        degree = max([common.degree(), *(top.degree() for row in rows for top in row.values())])
        layers = [
            nmod_mat([[row[key][n] if key in row else 0 for key in masters] for row in rows], self.prime)
            for n in range(degree + 1)
        ]
        free, series = (_regular if common[0] else _singular)(common, layers, size)
        given = [self._numbers(self.vacuum.initial(masters[i], order, family.mass)) for order, i in free]
        constants = list({constant: None for numbers in given for constant in numbers})
        entries = [numbers.get(constant, 0) for numbers in given for constant in constants]
        values = nmod_mat(len(given), len(constants), entries, self.prime)
        tables = [(layer * values).tolist() for layer in series]
        return {
            master: {c: nmod_poly([table[i][j] for table in tables], self.prime) for j, c in enumerate(constants)}
            for i, master in enumerate(masters)
        }


_Solution = tuple[list[tuple[int, int]], list[nmod_mat]]
"""The Taylor coefficients (order, master) that the equations leave free, and each order in terms of them."""


def _valuation(polynomial: nmod_poly) -> int:
    return next(n for n, c in enumerate(polynomial.coeffs()) if c)


def _regular(common: nmod_poly, layers: Sequence[nmod_mat], size: int) -> _Solution:
    series = [layers[0] ** 0]
    for n in range(size - 1):
        total = layers[0] * series[n]
        for k in range(1, min(n + 1, len(layers))):
            total += layers[k] * series[n - k] - series[n + 1 - k] * (common[k] * (n + 1 - k))
        series.append(total * (1 / (common[0] * (n + 1))))
    return [(0, i) for i in range(layers[0].nrows())], series


def _singular(common: nmod_poly, layers: Sequence[nmod_mat], size: int) -> _Solution:
    """At a singular point, later equations constrain earlier orders. Of all solutions, the lowest orders stay free."""
    count, prime, orders = layers[0].nrows(), common.modulus(), size + 2 * _valuation(common) + 2
    equations = nmod_mat(orders * count, orders * count, prime)  # the unknown n * count + i is order n of master i
    for k, layer in enumerate(layers):
        entries = [(i, j, c) for i, row in enumerate(layer.tolist()) for j, c in enumerate(row) if c]
        for n in range(k, orders):
            for i, j, c in entries:
                equations[n * count + i, (n - k) * count + j] += c
            for i in range(count if k else 0):
                equations[n * count + i, (n + 1 - k) * count + i] -= common[k] * (n + 1 - k)
    solutions, pivots = echelon(kernel(equations).transpose())
    free = [divmod(pivot, count) for pivot in pivots if pivot < size * count]
    rows = [row[: len(free)] for row in solutions.transpose().tolist()]
    return free, [nmod_mat(rows[n * count : (n + 1) * count], prime) for n in range(size)]
