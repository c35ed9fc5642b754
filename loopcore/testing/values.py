"""Numerical checks. Each compares two results that a plugin's data do not make equal by construction."""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction
from typing import Any

import mpmath
from attrs import evolve

import loopcore
from loopcore.errors import InputError
from loopcore.notation import Exact, Integral
from loopcore.testing.probe import Probe, number, require, require_equal
from loopcore.topology.formula import INTEGRALS, Formula, Kind, Monomial, eps
from loopcore.topology.registry import override, topology

GUARD_DIGITS = 2
LIMIT_DIGITS = 5


def check_symmetries(probe: Probe) -> None:
    """The core takes symmetries on trust, so each order of the masses is solved by a copy that has none."""
    subject = probe.topology
    orders = [subject.arguments, *subject.symmetries]
    if len(orders) == 1:
        return
    integrals = [
        probe.integral(masses={name: probe.masses[other] for name, other in zip(subject.arguments, order, strict=True)})
        for order in orders
    ]
    with override(evolve(subject, symmetries=())):
        first, *others = probe.values(integrals, probe.above)
    for order, value in zip(subject.symmetries, others, strict=True):
        fault = f"the values do not have the symmetry {subject.name}({','.join(order)})"
        require_equal([first], [value], probe.digits - GUARD_DIGITS, fault)


def check_scaling(probe: Probe) -> None:
    """Euler's theorem: the derivatives by the logarithms of the masses, s and Q^2 add up to the dimension."""
    s, plain = probe.above, probe.integral()
    value, *slopes = probe.values([plain, *map(probe.integral, probe.masses)], s)
    terms = [number(mass) * slope for mass, slope in zip(probe.masses.values(), slopes, strict=True)]
    terms += [probe.qq_slope(s), number(s) * probe.values([plain], s, ds=1)[0]]
    fault = "its derivatives by the masses, s and Q^2 break dimensional analysis"
    require_equal(terms, [probe.topology.dimension * value], probe.digits // 2, fault)


def check_poles(probe: Probe) -> None:
    """The counterterms have the poles of the bold integral."""
    s = Exact() if probe.few_masses else probe.above
    bold, counterterms = probe.bold(s, 0), probe.laurent(probe.topology.counterterms, s, 0)
    size = max(map(abs, bold.values()))  # sets the scale where there is no pole
    for n in range(min(counterterms), 0):
        fault = f"the pole eps^{n} of the bold integral is not that of the counterterms"
        require_equal([bold.get(n, 0), size, -size], counterterms[n], probe.digits - GUARD_DIGITS, fault)


def check_qq_equation(probe: Probe, stated: str | None) -> None:
    """Each loop brings (Q^2)^eps, so the counterterms with fewer loops give the dependence on Q^2."""

    def missing_loops(factors: Monomial) -> int:
        own = (n * (topology(a.name).loops if a.kind in INTEGRALS else a.kind == Kind.SCALE) for a, n in factors)
        return probe.topology.loops - sum(own)

    s = probe.above
    implied = eps * Formula((key, c * missing_loops(key)) for key, c in probe.topology.counterterms.terms.items())
    slope, (value,) = probe.qq_slope(s), probe.values([probe.integral()], s)
    measured = [slope, value, -value]  # the value sets the scale of a slope that vanishes
    fault = "Q^2 d/dQ^2 of the value is not what {}"
    require_equal(measured, probe.laurent(implied, s, 0)[0], probe.digits // 2, fault.format("the counterterms imply"))
    if stated is not None:
        expected = loopcore.evaluate(stated, s=s, qq=probe.qq, digits=probe.digits, masses=probe.masses).value
        require_equal(measured, [expected], probe.digits // 2, fault.format("`qq_equations` states"))


def check_derivatives(probe: Probe, thorough: bool) -> None:
    """A small step in all the masses and s changes the integral and its first derivatives as their primes say.

    The core has one value for both orders of a mixed derivative. Each order is compared with it here.
    """
    names, s = list(probe.masses), probe.above
    direction = {name: mass * Fraction(1, i + 2) for i, (name, mass) in enumerate(probe.masses.items())}
    firsts: list[tuple[str, ...]] = [(), *((name,) for name in (names if thorough else names[:1]))]

    def stepped(step: Fraction) -> list[Integral]:
        masses = {name: mass + step * direction[name] for name, mass in probe.masses.items()}
        return [probe.integral(*first, masses=masses) for first in firsts]

    def compare(slopes: list[Any], ups: list[Any], downs: list[Any], seconds: list[Any], where: str) -> None:
        for i, integral in enumerate(stepped(Fraction(0))):
            terms = [
                slopes[i],
                *(number(direction[name]) * seconds[i * len(names) + j] for j, name in enumerate(names)),
            ]
            fault = f"{where}the derivatives of {integral} disagree with a finite difference"
            require_equal(terms, [(ups[i] - downs[i]) / (2 * number(probe.step))], probe.digits // 2, fault)

    steps, primed = (probe.step, -probe.step), [probe.integral(*first, name) for first in firsts for name in names]
    in_s = [number(s) * slope for slope in probe.values(stepped(Fraction(0)), s, ds=1)]
    up, down = (probe.values(stepped(step), s * Exact(1 + step)) for step in steps)
    compare(in_s, up, down, probe.values(primed, s), "")
    if thorough:  # renormalized values do not see a mistake of order eps
        up, down, bold = (
            [series[1] for series in probe.bold_values(integrals, s, 1)] for integrals in (*map(stepped, steps), primed)
        )
        compare([0] * len(firsts), up, down, bold, "at order eps^1 ")


def check_boundary(probe: Probe) -> None:
    """Wrong values at infinity give a solution with a cut below the first threshold, or a wrong limit at s = 0."""
    half = probe.digits // 2
    near_axis = probe.bold(probe.below + Exact(0, Fraction(1, 10**half)), 1)
    for n, value in near_axis.items():
        fault = f"at order eps^{n} it has a cut below its first threshold: Im = {mpmath.nstr(mpmath.im(value), 5)}"
        require(abs(mpmath.im(value)) <= max(map(abs, near_axis.values())) * 10 ** (GUARD_DIGITS - half), fault)
    vacuum = [probe.integral()]
    with suppress(InputError, loopcore.PluginError):  # no plugin has the vacuum diagram
        vacuum = probe.vacuum_terms() if probe.topology.propagators else vacuum
    expected = probe.expanded(vacuum, Exact(), 1)
    near_zero = probe.bold(Exact(Fraction(-1, 10**half)), 1)
    size = max(map(abs, near_zero.values()))
    for n, value in near_zero.items():
        fault = f"at order eps^{n} it does not tend to its vacuum diagram as s -> 0"
        require_equal([value, size, -size], expected[n], half - GUARD_DIGITS, fault)


def check_paths(probe: Probe) -> None:
    """Two contours give the same masters, unless the equations have a singularity that is not declared."""
    integrals = list(dict.fromkeys([probe.integral(), *probe.topology.masters(*probe.masses.values())]))
    for s in (probe.above, probe.below + Exact(0, probe.below.re / 4)):
        first, second = (probe.values(integrals, s, path=path) for path in (0, 1))
        for integral, a, b in zip(integrals, first, second, strict=True):
            require_equal([a], [b], probe.digits - 1, f"{integral} at s = {s} depends on the path")


def check_special_systems(probe: Probe) -> None:
    """At the masses of each special system, the value is the limit of those that the generic one gives."""
    subject, rough = probe.topology, Probe(probe.topology, LIMIT_DIGITS + GUARD_DIGITS)
    for condition, _ in subject.special_systems:
        masses = probe.masses_at(condition)
        nearby = {name: mass + probe.masses[name] / 10 ** (LIMIT_DIGITS + 3) for name, mass in masses.items()}
        special, generic = (rough.values([probe.integral(masses=given)], probe.above) for given in (masses, nearby))
        require_equal(
            special, generic, LIMIT_DIGITS, f"its special system for {condition} is not the generic one's limit"
        )


def check_rules(probe: Probe) -> None:
    """The exact rules come from the propagators alone, so they test the equations by a second route."""
    s, names = probe.above, probe.topology.arguments
    primed = probe.integral(names[0], names[-1], names[-1])
    rule = loopcore.reduce(primed, bold=True)
    found = loopcore.laurent(rule, s=s, qq=probe.qq, digits=probe.digits)[0].value
    fault = f"{primed} is not what its exact rules give"
    require_equal([found], [probe.bold_values([primed], s, 0)[0][0]], probe.digits - GUARD_DIGITS, fault)
