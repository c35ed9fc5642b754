"""States for a diagram times a bubble, since a system is linear.

Each state X of the diagram gives two: X times the bubble B(a,b), and X times P = (a dB/da + b dB/db) / (d-3). Scaling
gives s dB/ds = -eps B - (d-3) P, and Delta(s,a,b) P is B and tadpoles times polynomials.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache, partial

from loopcore.derive.insertion.fourier import Fourier, by_state, tidy
from loopcore.derive.radial import Radial, d, line, tadpole
from loopcore.derive.radial_fourier import fourier_system
from loopcore.topology.contract import Topology
from loopcore.topology.formula import Atom, Formula, Kind, by_power, eps, eps_polynomial, s
from loopcore.topology.system import System

_HIGHEST_POWER = 2
"""Of s, in a state of a bubble or a sunset."""
_WITH_BUBBLE, _WITH_SLOPE = 1, 2
"""The last mark. The diagram's lines have their own marks plus one."""


def dilate(formula: Formula) -> Formula:
    return s * formula.diff(s)


def _integral(state: Atom) -> Atom:
    return state._replace(kind=Kind.INTEGRAL, marks=())


class Product:
    def __init__(self, owner: Topology, fourier: Fourier, diagram: Radial, a: Formula, b: Formula) -> None:
        self._owner, self._fourier, self._masses = owner, fourier, (a, b)
        self._poles = eps ** (len(diagram.factors) - owner.loops)  # a state is taken to have all of its owner's
        self._bubble = fourier(fourier.add(line(a) * line(b)))
        value = fourier(fourier.add(diagram)).atom
        for part in diagram.products():
            fourier.name(part)
        self._factor = fourier_system(Formula.of(_integral(value)), diagram)
        for state in self._factor.equations:
            for mark in (_WITH_BUBBLE, _WITH_SLOPE):
                fourier.expansions[self._atom(state, mark)] = cache(partial(self._expansion, state, mark))

    def times_bubble(self, formula: Formula) -> Formula:
        """The formula may have the diagram's states, and s times their first derivatives."""
        parts = []
        for state, c in by_state(formula).items():
            if state is None:
                parts.append(c * self._bubble)
                continue
            product, other = (self._state(state, mark) for mark in (_WITH_BUBBLE, _WITH_SLOPE))
            parts.append(c * (product, (dilate(product) + eps * product + (d - 3) * other) / s)[state.ds])
        return Formula.sum(parts)

    def linear(self, formula: Formula) -> Formula | None:
        """With the state for the product of the two integrals, or None if the formula does not have it."""
        first, second = (Formula.of(_integral(one.atom)) for one in (self._factor.integral, self._bubble))
        if c := by_power(by_power(formula, first).get(1, Formula()), second).get(1):
            return formula + c * (self.times_bubble(self._factor.integral) - first * second)
        return None

    def system(self) -> System:
        """With each state in every order that a symmetry gives it."""
        a, b = self._masses
        equations, boundary = {}, {}
        for state, power in self._factor.boundary:
            product, other = (self._state(state, mark) for mark in (_WITH_BUBBLE, _WITH_SLOPE))
            sides = (m * product + (1 - eps) * tadpole(m) * Formula.of(state) / eps_polynomial(1, -2) for m in (a, b))
            identity = ((a + b - s) ** 2 - 4 * a * b) * other - (a - b - s) * next(sides) - (b - a - s) * next(sides)
            formulas = self.times_bubble(s * self._factor.equations[state]), dilate(identity) - (power + 2) * identity
            for mark, formula in zip((_WITH_BUBBLE, _WITH_SLOPE), formulas, strict=True):
                atom = self._atom(state, mark)
                equations[atom], boundary[atom, power] = formula * self._poles, self._fourier.expansions[atom](power)
        for order in self._owner.permutations:
            for state, power in list(boundary):
                if (image := self._image(Formula.of(state), order).atom) not in equations:
                    equations[image] = self._image(equations[state], order)
                    boundary[image, power] = {k: self._image(c, order) for k, c in boundary[state, power].items()}
        return System(Formula(), equations, boundary)

    def _state(self, state: Atom, mark: int) -> Formula:
        return Formula.of(self._atom(state, mark)) / self._poles

    def _atom(self, state: Atom, mark: int) -> Atom:
        marks, arguments = dict(zip(state.arguments, state.marks, strict=True)), self._owner.arguments
        own = (*(marks.get(mass, -1) + 1 for mass in arguments), mark)
        return Atom(Kind.STATE, self._owner.name, arguments, own, (0,) * len(arguments))

    def _expansion(self, state: Atom, mark: int, power: int) -> Mapping[int, Formula]:
        bubble = self._bubble
        if mark == _WITH_SLOPE:
            bubble = Formula.sum(mass * bubble.diff(mass) for mass in self._masses) / eps_polynomial(1, -2)
        regions: dict[int, Formula] = {}
        for n in range(power, _HIGHEST_POWER + 1):
            for k, c in self._fourier.expansions[state](n).items():
                for hard in (0, 1):
                    term = c * self._fourier.coefficient(bubble, power - n, hard)
                    regions[k + hard] = regions.get(k + hard, Formula()) + term
        return {k: value for k, c in sorted(regions.items()) if (value := tidy(c * self._poles))}

    def _image(self, formula: Formula, order: tuple[int, ...]) -> Formula:
        name, arguments = self._owner.name, self._owner.arguments

        def in_order(atom: Atom) -> Formula | None:
            if atom.name != name:
                return None
            marks = (*(atom.marks[atom.arguments.index(mass)] for mass in arguments), atom.marks[-1])
            return Formula.of(atom._replace(arguments=arguments, marks=marks))

        return formula.rename({mass: arguments[i] for mass, i in zip(arguments, order, strict=True)}).replace(in_order)
