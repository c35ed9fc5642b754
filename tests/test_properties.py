"""Laws that every value obeys, at generic and special points."""

from fractions import Fraction

import mpmath
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from loopcore import DivergentIntegral, evaluate, topology
from loopcore.notation import Exact, Integral

NAMES = ["B", "S", "T", "Tbar", "I", "E", "F", "Fbar", "G", "I4", "J4", "I5a", "I5b", "I5c"]
few = settings(max_examples=25)

# Squares of few values, so that equal masses, zeros and thresholds all come up often.
squares = st.sampled_from([1, 2, 3, 5, Fraction(1, 2), Fraction(7, 3)]).map(lambda root: Exact(root**2))
positive = squares | st.fractions(Fraction(1, 10), 30, max_denominator=20).map(Exact)
real_masses = positive | st.just(Exact(0))
masses = real_masses | st.builds(lambda m, width: m * Exact(1, -width), positive, st.sampled_from([Fraction(1, 50), 1]))
momenta = st.integers(-12, 12).map(lambda n: Exact(n * abs(n))) | st.fractions(-50, 200, max_denominator=7).map(Exact)


@st.composite
def integrals(draw, names=NAMES, masses=masses):
    name = draw(st.sampled_from(names))
    count = len(topology(name).arguments)
    arguments = draw(st.tuples(*[masses] * count))
    dotted = draw(st.lists(st.integers(0, count - 1), max_size=2))
    return Integral(name, arguments, tuple(dotted.count(i) if arguments[i] else 0 for i in range(count)))


def finite(what, **point):
    try:
        return evaluate(what, **point)
    except DivergentIntegral:
        assume(False)


def assert_close(a, b, slack=0, image=lambda value: value):
    with mpmath.workdps(60):
        assert abs(a.value - image(b.value)) <= a.error + abs(image(b.error)) + slack


def with_mass(integral, place, mass):
    arguments = (*integral.arguments[:place], mass, *integral.arguments[place + 1 :])
    return Integral(integral.name, arguments, integral.primes)


@few
@given(integrals(), momenta, st.data())
def test_symmetric_orders_of_the_arguments_agree(integral, s, data):
    order = data.draw(st.sampled_from(topology(integral.name).permutations))
    permuted = Integral(integral.name, *(tuple(row[i] for i in order) for row in (integral.arguments, integral.primes)))
    assert_close(finite(integral, s=s), evaluate(permuted, s=s, path=1))


@few
@given(integrals(), momenta, st.sampled_from([Fraction(3), Fraction(2, 7), Fraction(10**40), Fraction(1, 10**40)]))
def test_a_change_of_units_only_rescales(integral, s, unit):
    scaled = Integral(integral.name, tuple(mass * unit for mass in integral.arguments), integral.primes)
    factor = unit ** (topology(integral.name).dimension - sum(integral.primes))
    original = finite(integral, s=s)
    assert_close(evaluate(scaled, s=s * unit, qq=unit), original, image=lambda value: value * factor)


@few
@given(integrals(masses=real_masses), momenta, st.sampled_from([Fraction(1, 10**30), Fraction(1, 3), Fraction(40)]))
def test_reflection_across_the_cut(integral, s, height):
    above = finite(integral, s=s + Exact(0, height))
    assert_close(evaluate(integral, s=s - Exact(0, height)), above, image=mpmath.conj)


@few
@given(integrals(masses=positive), st.fractions(-20, Fraction(99, 100), max_denominator=100))
def test_real_below_the_first_threshold(integral, part):
    assert evaluate(integral, s=part * min(mass.re for mass in integral.arguments)).value.imag == 0


# Q^2 d/dQ^2 of each, from the paper. It prints that of I4 twice too large.
PAIRS = ["A(w)*A(x)", "A(w)*A(y)", "A(w)*A(z)", "A(x)*A(y)", "A(x)*A(z)", "A(y)*A(z)"]
RUNNING = {
    "A(x)": "-x",
    "B(x,y)": "1",
    "I(x,y,z)": "A(x) + A(y) + A(z) - x - y - z",
    "S(x,y,z)": "A(x) + A(y) + A(z) - x - y - z + s/2",
    "T(u,y,z)": "-A(u)/u",
    "F(u,x,y,z)": "(x + y + z - u - A(x) - A(y) - A(z))*A(u)/u + 7*u/4",
    "I4(w,x,y,z)": " + ".join([*PAIRS, *(f"(s + 3*{m} - 2*(w + x + y + z))*A({m})/2" for m in "wxyz")])
    + " + s^2/12 - 3/8*s*(w + x + y + z) - 9/8*(w^2 + x^2 + y^2 + z^2) + w*x + w*y + w*z + x*y + x*z + y*z",
    "I5a(v,w,x,y,z)": "S(v,w,x) + S(v,y,z) + A(w) + A(x) + A(y) + A(z) + v - 2*(w + x + y + z) + s/4",
    "I5b(v,w,x,y,z)": "S(v,w,x) + I(v,y,z) + A(w) + A(x) + A(y) + A(z) + v - 2*(w + x + y + z) + 5*s/8",
    "I5c(v,u,x,y,z)": "(A(x) + A(y) + A(z) - x - y - z + u/2)*B(v,u) + A(x) + A(y) + A(z) - A(v)/2"
    " - x - y - z + 9*(v + u)/8 - s/4",
}


@pytest.mark.parametrize("integral", RUNNING)
@settings(max_examples=6)
@given(values=st.fixed_dictionaries({"u": positive} | dict.fromkeys("vwxyz", masses)), s=momenta)
def test_the_equation_in_the_renormalization_scale(integral, values, s):
    # A value is a cubic in ln Q^2, for which this difference formula is exact.
    weights = {Fraction(1, 4): 1, Fraction(1, 2): -8, Fraction(2): 8, Fraction(4): -1}
    samples = [(weight, finite(integral, s=s, qq=3 * step, masses=values)) for step, weight in weights.items()]
    expected = evaluate(RUNNING[integral], s=s, qq=3, masses=values)
    with mpmath.workdps(40):
        slope = sum(weight * result.value for weight, result in samples) / (12 * mpmath.log(2))
        assert abs(slope - expected.value) <= expected.error + sum(result.error for _, result in samples)


UNDOTTED = ["B", "S", "I", "E", "G", "I4", "I5a", "I5b", "I5c"]
STEP = Fraction(1, 10**30)
DRIFT = 1e-11  # an undotted integral moves at most as a square root of the step
SPECIAL_MASSES = {
    "equal": lambda roots: roots[1] ** 2,
    "zero": lambda roots: 0,
    "Delta = 0": lambda roots: sum(roots[-2:]) ** 2,
    "Psi = 0": lambda roots: (sum(roots[-3:-1]) - roots[-1]) ** 2,
    "negative": lambda roots: -roots[1],
}


@st.composite
def undotted(draw, names=UNDOTTED):
    """With the square roots of its masses."""
    name = draw(st.sampled_from(names))
    roots = draw(st.tuples(*[st.integers(1, 6)] * len(topology(name).arguments)))
    return Integral(name, tuple(Exact(root**2) for root in roots), (0,) * len(roots)), roots


@pytest.mark.parametrize("case", SPECIAL_MASSES)
@settings(max_examples=10)
@given(drawn=undotted(), s=momenta, place=st.integers(0, 1), direction=st.sampled_from([Exact(1), Exact(0, -1)]))
def test_continuity_into_special_masses(case, drawn, s, place, direction):
    integral, roots = drawn
    mass = Exact(SPECIAL_MASSES[case](roots))
    special = evaluate(with_mass(integral, place, mass), s=s)
    assert_close(evaluate(with_mass(integral, place, mass + direction * STEP), s=s), special, DRIFT)


@pytest.mark.parametrize("case", ["zero", "threshold", "pseudo-threshold"])
@settings(max_examples=12)
@given(
    drawn=undotted(["B", "S", "I4", "I5a", "I5b", "I5c"]),
    direction=st.sampled_from([Exact(1), Exact(-1), Exact(0, 1)]),
    data=st.data(),
)
def test_continuity_into_special_momenta(case, drawn, direction, data):
    integral, roots = drawn
    found = topology(integral.name)
    first, *others = (roots[found.arguments.index(name)] for name in data.draw(st.sampled_from(found.cuts)))
    s = {"zero": 0, "threshold": sum(others) + first, "pseudo-threshold": sum(others) - first}[case] ** 2
    assert_close(evaluate(integral, s=s + direction * STEP), evaluate(integral, s=s), DRIFT)
