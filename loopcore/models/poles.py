"""`pole_mass`: the terms of a pole, as numbers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations
from math import ceil, inf
from typing import Any

from attrs import evolve, frozen

from loopcore.api import evaluate
from loopcore.errors import DivergentIntegral, InputError, PrecisionError, whole
from loopcore.meter import progress
from loopcore.models import calculation
from loopcore.models.calculation import MARGIN, MAX_DIAGRAMS, EpsExpansion, Orders
from loopcore.models.eigenstates import in_eigenstates
from loopcore.models.in_numbers import Shell
from loopcore.models.model import Model, Particle, Spin
from loopcore.models.point import Parameters, Point, decades, formula_of, settings
from loopcore.models.propagator import Propagators, State
from loopcore.models.series import Factor, Product
from loopcore.models.theory import ZERO, Theory, theory_at
from loopcore.notation import Exact, warn_inexact
from loopcore.result import Result

_GUARD = 15
"""The digits that may cancel among the terms, before the parameters are rounded anew."""


@frozen
class PoleMass:
    """The pole M^2 - i M Gamma of a propagator."""

    particle: str
    terms: tuple[Result, ...]
    """Of the squared mass, by the number of loops. terms[0] is the tree level."""

    @property
    def squared(self) -> Result:
        return evolve(sum(self.terms[1:], self.terms[0]), integral=f"the pole squared mass of {self.particle}")

    @property
    def mass(self) -> Result:
        """M."""
        return evolve(self.squared.real**0.5, integral=f"the pole mass of {self.particle}")

    @property
    def width(self) -> Result:
        """Gamma."""
        return evolve(-self.squared.imag / self.mass, integral=f"the width of {self.particle}")


def pole_mass(
    model: Model,
    particle: str,
    loops: int = 1,
    qq: Any = 1,
    parameters: Parameters = None,
    orders: Orders = None,
    tadpoles: bool = True,
    digits: int = 10,
    jobs: int = 1,
    *,
    executor: Any = None,
    xi: Any = 1,
    max_diagrams: int = MAX_DIAGRAMS,
) -> PoleMass:
    """A particle's pole squared mass through so many loops, from the MS-bar parameters at Q^2 = `qq`.

    `parameters` overrides the model's defaults. `orders`, as in {"QCD": 4}, keeps only the loop terms with exactly
    these powers of the couplings. `tadpoles=False` leaves out the tadpole diagrams. The integrals are solved on `jobs`
    cores, or on an `executor` such as a Dask client. `xi` is the gauge parameter of the massless vectors.
    """
    calculation.checked_model(model).particle(particle)
    loops, powers = calculation.checked_loops(loops, 0), calculation.checked_orders(model, orders)
    job = _Job(
        model,
        particle,
        settings(model, parameters),
        formula_of(model, qq, "qq"),
        [(n, *powers.values()) for n in range(1, loops + 1)],
        tuple(powers),
        calculation.checked_switch(tadpoles, "tadpoles"),
        calculation.checked_xi(xi),
        whole(max_diagrams, "max_diagrams", 0),
        evaluate("1", digits=digits).digits,
        jobs,
        executor,
    )
    with progress():
        terms = job.terms(_GUARD)
        if any(term.digits < job.digits or (term.error and not term) for term in terms):
            terms = job.terms(2 * _GUARD + job.digits)
    for term in terms:
        if term.digits < job.digits:
            raise PrecisionError(f"the parts of {term.integral} cancel too deeply", term.digits)
    warn_inexact([qq, parameters or {}], job.digits)
    return PoleMass(particle, tuple(terms))


@frozen
class _Job:
    model: Model
    particle: str
    given: dict[str, str]
    qq: str
    grades: Sequence[tuple[int, ...]]
    orders: tuple[str, ...]
    tadpoles: bool
    xi: Exact
    max_diagrams: int
    digits: int
    jobs: int
    executor: Any

    def _rounded(self, guard: int) -> tuple[Model, Theory, Point]:
        """The masses have twice the digits of the rest: on a threshold, a term moves as the root of their error.

        Beside one, or beside another mass, a term goes as a power of the distance, which must keep its digits too.
        """
        digits = 2 * guard
        while True:
            model, point = in_eigenstates(self.model, self.given, digits, [self.qq], self.particle)
            theory = theory_at(model, point, self.xi)
            lost = ceil(-min(_distances(theory, point, theory.named[self.particle]), default=0))
            if point.digits >= guard + MARGIN + lost:
                return model, theory, point
            digits = 2 * guard + lost

    def terms(self, guard: int) -> list[Result]:
        guard, loops = guard + self.digits, len(self.grades)
        model, theory, point = self._rounded(guard)
        particle = theory.named[self.particle]
        _check_particle(theory, particle)
        if loops > 1:
            _check_thresholds(theory, point, particle)
        s, mass = point.values[particle.squared_mass], point.values[model.particles[self.particle].mass]
        state = State(particle, sign=-1 if mass.re < 0 else 1)
        tree = evaluate("s", s=str(s), qq=str(point.values[self.qq]), digits=self.digits)

        propagators = Propagators(theory, loops, self.orders, self.tadpoles)
        series, terms, demands = propagators.pole(state), [], []
        for grade in self.grades:
            terms.append((term := series(grade)) and Product((Factor(f"1/(16*pi^2)^{grade[0]}"), term)))
            demands = [*propagators.tadpole_demands(grade), *propagators.mixing_demands(state, grade)]
            calculation.check_count(theory, [*terms, *(one.expression for one in demands)], self.max_diagrams)

        shell = Shell(s, mass * state.sign, loops)
        expansion = EpsExpansion(
            theory, point, shell, point.values[self.qq], self.digits, guard, self.jobs, self.executor
        )
        expansion.check(demands)
        found = expansion.finite_parts(terms, [f"the {n}-loop term of {self.particle}" for n in range(1, loops + 1)])
        return [evolve(tree, integral=f"the tree level of {self.particle}"), *found]


def _check_particle(theory: Theory, particle: Particle) -> None:
    if particle.spin == Spin.GHOST or particle.is_goldstone:
        kind = "Goldstone boson" if particle.is_goldstone else "ghost"
        raise InputError(f"{particle.name} is a {kind}, whose pole depends on the gauge. Ask for its vector")
    has_vectors = any(one.spin == Spin.VECTOR for one in theory.particles)
    if particle.squared_mass == ZERO and (has_vectors or particle.spin == Spin.FERMION):
        raise InputError(
            f"{particle.name} is massless at tree level. A pole is expanded about s = 0 only for a scalar, "
            "in a model without vectors"
        )


def _check_thresholds(theory: Theory, point: Point, particle: Particle) -> None:
    """On the threshold of two particles Pi goes as a root of the distance, which dimensional regularization would drop.

    With a massless vector or fermion it has a logarithm instead, whose infrared poles cancel or are seen. A massless
    scalar gets a mass from loops, and Pi has the root of that.
    """
    for pair, distance in _thresholds(theory, point, particle):
        is_soft = any(one.squared_mass == ZERO and one.spin != Spin.SCALAR for one in pair)
        if distance <= MARGIN - point.digits and not is_soft:
            raise DivergentIntegral(
                f"the mass of {particle.name} is on the threshold of {pair[0].name} and {pair[1].name}, "
                "where the pole has no expansion past one loop"
            )


def _distances(theory: Theory, point: Point, particle: Particle) -> Iterator[float]:
    """log10 of the relative distances between different masses, and from the thresholds that it is not on."""
    squares = {point.values[one.squared_mass] for one in theory.particles}
    yield from (decades(x - y) - decades(x + y) for x, y in combinations(squares, 2))
    yield from (distance for _, distance in _thresholds(theory, point, particle) if distance > MARGIN - point.digits)


def _thresholds(theory: Theory, point: Point, particle: Particle) -> Iterator[tuple[list[Particle], float]]:
    """The pairs that it couples to, with log10 of the distance from their threshold, unless that is far above."""
    s = point.values[particle.squared_mass]
    for vertex in theory.vertices:
        if len(vertex.particles) == 3 and particle.antiname in vertex.particles:
            pair = [theory.named[name] for name in vertex.particles]
            pair.remove(theory.named[particle.antiname])
            x, y = (point.values[one.squared_mass] for one in pair)
            if (s - x - y).re >= 0:
                yield pair, _kallen(s, x, y)


def _kallen(s: Exact, x: Exact, y: Exact) -> float:
    """log10 of Kallen's function over s^2; or of its root, where a massless particle makes it a square."""
    if not s:
        return -inf
    return decades((s - x - y) ** 2 - 4 * x * y) - 2 * decades(s) if x * y else decades(s - x - y) - decades(s)
