"""`self_energy`: one term of a self-energy, as a result file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from loopcore.errors import InputError, whole
from loopcore.models import calculation
from loopcore.models.calculation import MAX_DIAGRAMS, EpsExpansion, Orders
from loopcore.models.chirality import LEFT, RIGHT
from loopcore.models.eigenstates import in_eigenstates, mixed_pair
from loopcore.models.in_numbers import Shell
from loopcore.models.in_symbols import InSymbols
from loopcore.models.integrands import Projector
from loopcore.models.model import RESERVED_IN_TEXT, Model, Particle, Spin, symbol_for
from loopcore.models.point import DECIDING_DIGITS, Parameters, generic_point, settings
from loopcore.models.propagator import Propagators, State
from loopcore.models.series import Expression, Factor, Series, Share, greens_in, scaled
from loopcore.models.theory import Theory, theory_at
from loopcore.notation import Exact, as_expression, leaves

_DIGITS = 10
"""To which the tadpole of a massless field must be seen to vanish."""


class SelfEnergy(str):
    """The text of a result file, whose symbols are s and the model's parameters."""

    defaults: Mapping[str, str]
    parameters: Sequence[str]
    """The model's values of those parameters. They serve where `masses` gives none, but are not in the text."""

    def __repr__(self) -> str:
        return f"<SelfEnergy of {len(self):,} characters>"


class FormFactors(NamedTuple):
    """A fermion's inverse propagator is p-slash - m - Sigma, where Sigma is the sum of these times what each names."""

    left: SelfEnergy
    """p-slash P_L."""
    right: SelfEnergy
    """p-slash P_R."""
    mass_left: SelfEnergy
    """P_L."""
    mass_right: SelfEnergy
    """P_R."""


def self_energy(
    model: Model,
    particle: str | Sequence[str],
    loops: int = 1,
    orders: Orders = None,
    tadpoles: bool = True,
    *,
    parameters: Parameters = None,
    longitudinal: bool = False,
    xi: Any = 1,
    max_diagrams: int = MAX_DIAGRAMS,
) -> SelfEnergy | FormFactors:
    """The renormalized term of exactly so many loops in s = m^2 + Pi(s), as an expression in the model's parameters.

    A vector gives its transverse part, or its `longitudinal` one. A pair (a, b) gives the mixing from a to b.
    `parameters` fixes some of them, which drops the diagrams that then vanish. The rest is as for `pole_mass`.
    """
    names = list(particle) if isinstance(particle, tuple | list) else [particle] * 2
    if len(names) != 2:
        raise InputError(f"give one particle or a pair, not {len(names)}")
    spins = {calculation.checked_model(model).particle(name).spin for name in names}
    if Spin.GHOST in spins or (Spin.FERMION in spins and len(spins) > 1):
        raise InputError(f"{' and '.join(map(str, names))} must both be fermions, or scalars and vectors")
    if calculation.checked_switch(longitudinal, "longitudinal") and Spin.VECTOR not in spins:
        raise InputError("only a vector has a longitudinal part")
    powers = calculation.checked_orders(model, orders, names[0] != names[1])
    grade = (calculation.checked_loops(loops, 1), *powers.values())
    given = settings(model, parameters)
    point = generic_point(model, given)
    if pair := mixed_pair(model, point):
        raise InputError(
            f"the potential mixes {' and '.join(pair)} at tree level. A self-energy is a formula in the parameters, and "
            "the rotation to mass eigenstates is found only in numbers. Write it in those, or use pole_mass"
        )
    if given.keys() == model.parameters.keys():
        in_eigenstates(model, given, DECIDING_DIGITS)
    theory = theory_at(model, point, calculation.checked_xi(xi))
    into, out = (theory.named[str(name)] for name in names)
    if into.colour != out.colour:
        raise InputError(f"{into.name} and {out.name} differ in colour, and cannot mix")

    propagators = Propagators(theory, grade[0], tuple(powers), calculation.checked_switch(tadpoles, "tadpoles"))
    terms = [series(grade) for series in _parts(propagators, out, into, longitudinal)]
    demands = list(propagators.tadpole_demands(grade))
    most = whole(max_diagrams, "max_diagrams", 0)
    calculation.check_count(theory, [*terms, *(one.expression for one in demands)], most)
    EpsExpansion(theory, point, Shell(), Exact(1), _DIGITS, 2 * _DIGITS).check(demands)
    found = [_file(model, theory, given, term, grade[0]) for term in terms]
    return FormFactors(*found) if len(found) > 1 else found[0]


def _parts(propagators: Propagators, out: Particle, into: Particle, longitudinal: bool) -> list[Series]:
    if out.spin == Spin.FERMION:
        flips = ((LEFT, RIGHT), (RIGHT, LEFT), (LEFT, LEFT), (RIGHT, RIGHT))
        return [
            scaled(
                Factor("I" if flip[0] == flip[1] else "I/s"),
                propagators.irreducible((into.antiname, out.name), Projector.FERMIONS, (Share(flip),)),
            )
            for flip in flips
        ]
    along_p = longitudinal or out.spin != into.spin
    return [propagators.self_energy(*(State(one, along_p and one.spin == Spin.VECTOR) for one in (out, into)))]


def _file(model: Model, theory: Theory, given: Mapping[str, str], term: Expression | None, loops: int) -> SelfEnergy:
    writer = InSymbols(theory, greens_in(term))
    # A sum that divides by eps is taken in d dimensions at once. Its integrals can diverge where it has no counterterm.
    text = f"Bold(0/eps + {writer.text(term)})/(16*pi^2)^{loops}" if term else "0"
    formulas = {**given, **model.formulas}
    needed: dict[str, str] = {}

    def define(formula: str) -> None:
        for name in leaves(as_expression(formula)):
            if isinstance(name, str) and name in formulas and name not in needed:
                define(formulas[name])
                needed[name] = formulas[name]

    for formula in writer.formulas:
        define(formula)
    needed |= {name: formula for formula, name in writer.abbreviations.items()}
    found = SelfEnergy(
        "".join(f"{name} = {formula};\n" for name, formula in needed.items()) + f"selfEnergy = {text};\n"
    )
    defaults = {name: value for name, value in model.parameters.items() if value is not None and name not in needed}
    for name in RESERVED_IN_TEXT:  # or a value under the model's own name would be passed over for the default
        if (symbol := symbol_for(name)) in defaults:
            defaults |= {name: defaults[symbol], symbol: name}
    found.defaults, found.parameters = defaults, [*model.parameters, *defaults]
    return found
