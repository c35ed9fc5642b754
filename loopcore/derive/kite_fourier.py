"""The equations in s of a kite, alone or beside one line, at generic masses and where they degenerate.

The polynomial that leads the kite's equation has degree 2 in k^2. With a massless middle line its degree
is 1, or 0, or it vanishes. The equations stay true, but they determine other states.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from attrs import evolve

from loopcore.derive.kite_radial import Kite
from loopcore.derive.kite_equation import DEGREE, MOMENTS
from loopcore.derive.radial import Radial, line
from loopcore.derive.radial_fourier import _large_s, fourier_system
from loopcore.topology.formula import ZERO_MASS, Atom, Formula, Kind, s
from loopcore.topology.system import System


def kite_systems(
    integral: Formula, kite: Kite, sources: Iterable[Formula], beside: Formula | None = None
) -> dict[str, System]:
    """The systems of `integral`, which is the kite, or the kite in parallel with a line of the mass `beside`.

    `sources` are as for `fourier_system`. The system "equations" is the generic one. With the kite's masses
    (x,y,z,u,v), "linear" is for v = 0, "constant" for v = 0 and y = x, and "reducible" for v = 0 and y = x
    with either u = z or x = 0.
    """
    diagram = _with_own_pair(kite) if beside is None else line(beside) * kite
    system = fourier_system(integral, diagram, sources, _singularities(kite.gram, beside))
    parts = dict(zip(system.equations, diagram.products(), strict=True))
    tops = [state for state in parts if state.marks[-1] == 2 * DEGREE]
    # In this combination the gradients cancel, and no mass divides.
    leading = {top: Formula.sum(c * system.equations[_moment(top, j)] for j, c in enumerate(kite.gram)) for top in tops}
    middle = kite.masses[-1]

    def special(degree: int, equations: Mapping[Atom, Formula], gram: Iterable[Formula]) -> System:
        """The highest moment, (k^2)^degree M, takes these equations."""
        kept = {state: system.equations[state] for state in parts if state.marks[-1] < 2 * degree}
        boundary = {key: regions for key, regions in system.boundary.items() if key[0] in kept}
        for top, power in system.boundary:
            if top in tops:
                state, lower = _moment(top, degree), power - DEGREE + degree
                kept[state] = equations[top]
                odd = any(diagram.components[atom].odd for atom in parts[state].atoms())
                boundary[state, lower] = _large_s(diagram, parts[state], odd, lower)
        limits = {key: {k: _at_zero_mass(c, middle) for k, c in regions.items()} for key, regions in boundary.items()}
        massless = [c.rename({middle: ZERO_MASS}) for c in gram]
        return System(system.integral, kept, limits, singularities=_singularities(massless, beside))

    # Where the polynomial vanishes, its derivative by the middle mass leads the derivative of the equation.
    def own_slopes_vanish(atom: Atom) -> Formula | None:
        return Formula() if atom.kind == Kind.STATE and atom.name == integral.atom.name and any(atom.primes) else None

    derivatives = {top: equation.diff(middle).replace(own_slopes_vanish) for top, equation in leading.items()}
    return {
        "equations": evolve(system, equations={**system.equations, **leading}),
        "linear": special(1, leading, kite.gram),
        "constant": special(0, leading, kite.gram),
        "reducible": special(DEGREE, derivatives, [c.diff(middle) for c in kite.gram]),
    }


def _moment(state: Atom, j: int) -> Atom:
    return state._replace(marks=(*state.marks[:-1], 2 * j))


def _at_zero_mass(formula: Formula, mass: str) -> Formula:
    """The constant term of the Taylor series in a mass, for a formula that divides by its square at most."""
    return ((Formula.of(Atom(Kind.SYMBOL, mass)) ** DEGREE * formula).diff(mass, DEGREE) / 2).rename({mass: ZERO_MASS})


def _singularities(gram: Iterable[Formula], beside: Formula | None) -> tuple[Formula, ...]:
    """A zero k^2 = -m of the leading polynomial acts as a line of squared mass m."""
    a0, a1, a2 = (c * (-1) ** j for j, c in enumerate(gram))
    if beside is None:
        return (a0 + a1 * s + a2 * s**2,)
    b0, b1 = (s - beside) ** 2, -2 * (s + beside)  # the threshold polynomial is m^2 + b1 m + b0
    return s - beside, (a2 * b0 - a0) ** 2 - (a2 * b1 - a1) * (a1 * b0 - a0 * b1)


def _with_own_pair(kite: Kite) -> Radial:
    """The product of two bubbles is no topology, and a system is linear, so its components join the kite's."""
    adopted = {}
    for atom in kite.components:
        if atom.name == "pair":
            marks = dict(zip(atom.arguments, atom.marks, strict=True))
            own = (*(marks.get(mass, 0) for mass in kite.masses), MOMENTS + 1)
            adopted[atom] = Atom(Kind.STATE, "kite", kite.masses, own)

    def renamed(formula: Formula) -> Formula:
        return formula.replace(lambda atom: Formula.of(adopted[atom]) if atom in adopted else None)

    components = {
        adopted.get(atom, atom): evolve(
            component,
            slope=renamed(component.slope),
            mass_slopes={mass: renamed(slope) for mass, slope in component.mass_slopes.items()},
        )
        for atom, component in kite.components.items()
    }
    return Radial(((*kite.factors[0], *adopted.values()),), components)
