"""Numerical checks of a topology that is solved by parts. Each evaluation is dear, so they make few."""

from __future__ import annotations

from fractions import Fraction

import mpmath
from attrs import evolve

from loopcore.notation import Exact
from loopcore.testing.probe import Probe, number, require_equal
from loopcore.topology.registry import override

_GUARD_DIGITS = 4


def check_origin(probe: Probe) -> None:
    """Near s = 0 it is a sum of vacuum integrals by partial fractions, and those come from stored equations."""
    finer = probe.with_digits(probe.digits + _GUARD_DIGITS)
    found = finer.bold(Exact(0 if probe.few_masses else Fraction(-1, 10**finer.digits)), 0)
    expected, size = (
        finer.with_digits(finer.digits + _GUARD_DIGITS).expanded(probe.vacuum_terms(), Exact(), 0),
        abs(found[0]),
    )
    for n, value in found.items():
        fault = f"at order eps^{n} it does not tend to its vacuum diagram as s -> 0"
        require_equal([value, size, -size], [mpmath.fsum(expected[n])], probe.digits, fault)


def check_derivatives(probe: Probe) -> None:
    """Above all thresholds, a small step in all the masses changes the integral as its primes say."""
    step, finer = Fraction(1, 10 ** (probe.digits // 2 + 1)), probe.with_digits(3 * probe.digits // 2 + 3)
    direction = {name: mass * Fraction(1, i + 2) for i, (name, mass) in enumerate(probe.masses.items())}
    slopes = probe.with_digits(probe.digits + 2).values(list(map(probe.integral, direction)), probe.above)
    moved = [{name: mass + h * direction[name] for name, mass in probe.masses.items()} for h in (step, -step)]
    up, down = finer.values([probe.integral(masses=masses) for masses in moved], probe.above)
    terms = [number(share) * slope for share, slope in zip(direction.values(), slopes, strict=True)]
    fault = "its derivatives by the masses disagree with a finite difference"
    require_equal(terms, [(up - down) / (2 * number(step))], probe.digits, fault)


def check_stored_systems(probe: Probe, thorough: bool) -> None:
    """Each gives the values of the solver by parts. If not `thorough`, only the most special one is checked."""
    subject = probe.topology
    conditions = [*(condition for condition, source in subject.special_systems if source), {}]
    integrals = [
        probe.integral(masses=probe.masses_at(condition)) for condition in conditions[: None if thorough else 1]
    ]
    stored = [probe.values([integral], probe.above) for integral in integrals]
    with override(evolve(subject, system=None, special_systems=())):
        for condition, integral, value in zip(conditions, integrals, stored, strict=False):
            fault = f"its system for {condition or 'generic masses'} disagrees with the solver by parts"
            require_equal(value, probe.values([integral], probe.above), probe.digits - 1, fault)
