"""A bubble whose system is built at given masses, against the one that has its system in symbols."""

from math import factorial

import mpmath
import numpy as np
import pytest
from attrs import evolve

import loopcore
from loopcore.derive import fourier_system, line
from loopcore.plugin import Formula, Topology, eps, integrals, symbols
from loopcore.testing import PluginChecks
from loopcore.topology.registry import override

x, y = symbols("x y")
(V,) = integrals("V")
SYMBOLIC = fourier_system(V(x, y), line(x) * line(y))


def system_at(values, primes):
    """Each coefficient is cut down to its Taylor polynomial, so the system is wrong at any other masses."""

    def local(formula):
        total = Formula()
        for factors, c in formula.terms.items():
            term = Formula([(factors, c)])
            for mass in (x, y):
                name, power = mass.atom.name, dict(factors).get(mass.atom, 0)
                slopes = [
                    (mass**power).diff(mass, n).replace(lambda atom: Formula.of(values[atom.name]))
                    for n in range(primes[name] + 1)
                ]
                taylor = Formula.sum(d * (mass - values[name]) ** n / factorial(n) for n, d in enumerate(slopes))
                term *= taylor / mass**power
            total += term
        return total

    return evolve(
        SYMBOLIC,
        equations={state: local(equation) for state, equation in SYMBOLIC.equations.items()},
        boundary={key: {k: local(c) for k, c in regions.items()} for key, regions in SYMBOLIC.boundary.items()},
        mass_rules={},
    )


BUBBLE = Topology(
    name="V",
    description="a bubble",
    arguments=(x, y),
    propagators=("k", "k-p"),
    loops=1,
    dimension=0,
    symmetries=[(y, x)],
    cuts=[(x, y)],
    master_integrals=[V(x, y)],
    counterterms=1 / eps,
    system_at=system_at,
)


@pytest.fixture(autouse=True)
def installed():
    user = evolve(BUBBLE, name="W", symmetries=(), system_at=None, definition=x * V(x, y).diff(x) + V(y, x))
    with override(BUBBLE, user):
        yield


def assert_same(first, second):
    with mpmath.workdps(60):
        assert abs(first.value - second.value) <= first.error + second.error < 1e-24


@pytest.mark.parametrize("s", [-4, 0, 9, 40, "3+2j"])
@pytest.mark.parametrize("masses", ["1,4", "4,1", "1/3,2", "2,2", "0,5", "1',4", "4',1''", "2',2", "-1,3"])
def test_values(masses, s):
    if s == 9 and "'" in masses and "4" in masses:
        with pytest.raises(loopcore.DivergentIntegral):
            loopcore.evaluate(f"V({masses})", s=s)
    else:
        assert_same(*(loopcore.evaluate(f"{name}({masses})", s=s, qq=3, digits=26) for name in "VB"))


@pytest.mark.parametrize("size", ["1e-60", "1e60"])
def test_masses_far_from_one(size):
    point = {"s": "30*m", "qq": "m", "masses": {"m": size}, "digits": 26}
    assert_same(*(loopcore.evaluate(f"{name}(m,3*m)", **point) for name in "VB"))


def test_several_masses_in_one_call_and_through_a_definition():
    found = loopcore.evaluate(["V(1,2)", "V(1,3)", "W(2,3)"], s=30, digits=26)
    for pair in zip(found, loopcore.evaluate(["B(1,2)", "B(1,3)", "2*B(2',3) + B(2,3)"], s=30, digits=26), strict=True):
        assert_same(*pair)


def test_laurent_and_scan():
    own, known = (loopcore.laurent(f"{name}(1',2)", s=30, order=2, digits=26) for name in "VB")
    for power in range(3):
        assert_same(own[power], known[power])
    points = np.linspace(-5, 20, 30)
    assert loopcore.scan("V(1,2)", points) == pytest.approx(loopcore.scan("B(1,2)", points), rel=1e-12)


def test_complex_masses_are_refused():
    with pytest.raises(loopcore.InputError, match="must be real"):
        loopcore.evaluate("V(1,2-1j)", s=1)


@pytest.mark.parametrize(
    "check",
    ["nothing_is_missing", "symmetries", "dimensions", "derivatives_commute", "boundary_values"],
)
def test_the_inherited_checks_apply(check):
    getattr(PluginChecks(), f"test_{check}")("V")
