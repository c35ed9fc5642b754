from fractions import Fraction

import mpmath
import pytest
import sympy
from flint import nmod, nmod_poly

import loopcore
from loopcore.algebra.identities.symbolic import to_sympy
from loopcore.algebra.inference.search import Problem, Ray, holds, relations
from loopcore.exact import modular
from loopcore.notation import parse_expression

SERIES = ["small-s", "large-mass"]
MASTERS = [str(master) for master in loopcore.topology("I4").masters()]
TADPOLES = ["A(w)*A(x)*A(y)", "A(w)*A(x)*A(z)", "A(w)*A(y)*A(z)", "A(x)*A(y)*A(z)"]
BUBBLE = ["B(x',y)", "B(x,y)", "A(x)", "A(y)"]


def assert_is(inference, text):
    """One identity was found, and it is this one up to its sign."""
    (found,) = inference.identities
    expected = to_sympy(parse_expression(text), bold=True)
    assert 0 in (sympy.expand(found - expected), sympy.expand(found + expected))


def assert_vanishes(identity, masses):
    """At a point above threshold, which neither series reaches."""
    sizes = [loopcore.laurent(term, s=70, order=1, digits=20, masses=masses) for term in identity.args]
    with mpmath.workdps(30):
        for power in (-1, 0, 1):
            terms = [series[power].value for series in sizes if power in series]
            assert abs(mpmath.fsum(terms)) <= 1e-17 * max(map(abs, terms), default=0)


@pytest.mark.parametrize("series", SERIES)
def test_finds_the_j4_identity(series):
    assert_is(
        loopcore.infer([*MASTERS, "I4(w,x,y,z)"], 2, series),
        "(3-4*eps)*(2-3*eps)*I4(w,x,y,z) - (s-w-x-y-z)*J4(w,x,y,z)"
        " + (6*eps-4)*(w*I4(w',x,y,z) + x*I4(x',w,y,z) + y*I4(y',w,x,z) + z*I4(z',w,x,y))"
        " + 2*(w*x*I4(w',x',y,z) + w*y*I4(w',y',x,z) + w*z*I4(w',z',x,y))"
        " + 2*(x*y*I4(x',y',w,z) + x*z*I4(x',z',w,y) + y*z*I4(y',z',w,x))",
    )


@pytest.mark.parametrize("series", SERIES)
def test_finds_none_among_the_masters(series):
    assert len(MASTERS) == 11
    found = loopcore.infer(MASTERS + TADPOLES, 6, series)
    assert not found
    assert str(found) == "none up to this degree (6)"


@pytest.mark.parametrize("series", SERIES)
def test_the_degree_is_a_bound_and_multiples_are_left_out(series):
    assert not loopcore.infer(BUBBLE, 2, series)
    for degree in (3, 5):
        assert_is(
            loopcore.infer(BUBBLE, degree, series),
            "x*(s^2+x^2+y^2-2*s*x-2*s*y-2*x*y)*B(x',y) - x*(1-2*eps)*(x-y-s)*B(x,y)"
            " - (1-eps)*(x+y-s)*A(x) - 2*x*(eps-1)*A(y)",
        )


def test_a_candidate_may_be_a_sum():
    found = loopcore.infer(["x*S(x'',y,z) + (2 - d/2)*S(x',y,z)", "S(x,y'',z)", "T(y,x,z)"], 1, "large-mass", large="y")
    assert_is(found, "x*S(x'',y,z) + eps*S(x',y,z) - y*S(x,y'',z) + eps*T(y,x,z)")


def test_five_propagators():
    found = loopcore.infer(["I5b(v,w'',x,y,z)", "I5b(v,w',x,y,z)", "I5b(v,w,x'',y,z)", "I5b(v,w,x',y,z)"], 1)
    assert_is(found, "w*I5b(v,w'',x,y,z) + eps*I5b(v,w',x,y,z) - x*I5b(v,w,x'',y,z) - eps*I5b(v,w,x',y,z)")


@pytest.mark.parametrize(
    ("candidates", "degree", "count", "series"),
    [
        (["S(x',x',x)", "T(x,x,x)", "S(x,x,x)", "A(x)^2"], 4, 1, "small-s"),
        *((["S(x',x',z)", "T(x,x,z)", "T(z,x,x)", "S(x,x,z)", "A(x)^2", "A(x)*A(z)"], 5, 1, s) for s in SERIES),
        *((["S(0,y',z')", "S(0,y',z)", "S(0,y,z')", "S(0,y,z)", "A(y)*A(z)"], 4, 1, s) for s in SERIES),
        *(([*BUBBLE, "B(x,y')"], 3, 2, s) for s in SERIES),
        *((["B(0',x)", "B(0,x)", "A(x)"], 2, 1, s) for s in SERIES),
        *((["E(w,x,y,z)", "F(w,x,y,z)", "F(x,w,y,z)", "F(y,w,x,z)", "F(z,w,x,y)"], 1, 1, s) for s in SERIES),
        (["I5c(x,x,x',x,x)", "I5c(x,x,x,x,x)", "I4(x',x',x,x)", "J4(x,x,x,x)", "B(x,x)*A(x)^2"], 2, 1, "small-s"),
    ],
)
def test_identities_at_special_masses_hold_numerically(candidates, degree, count, series):
    found = loopcore.infer(candidates, degree, series)
    assert len(found.identities) == count
    for identity in found.identities:
        assert_vanishes(identity, {"w": 7, "x": 2, "y": 3, "z": 5})


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("B(x,y)", 1), {}, "as a list"),
        (([], 1), {}, "from 1 to 100 candidates"),
        ((BUBBLE, -1), {}, "whole number"),
        ((BUBBLE, 1.5), {}, "whole number"),
        ((BUBBLE, 10**9), {}, "whole number"),
        ((BUBBLE, 1, "large-s"), {}, "'small-s' or 'large-mass'"),
        ((BUBBLE, 1), {"large": "x"}, "needs series="),
        ((BUBBLE, 1, "large-mass"), {"large": "q"}, "one of the candidates' masses: x, y"),
        ((["B(1,y)"], 1), {}, "a symbol or 0"),
        ((["B(2*x,y)"], 1), {}, "a symbol or 0"),
        ((["B(s,y)"], 1), {}, "cannot be a mass"),
        ((["B(x)"], 1), {}, "takes 2"),
        ((["Q(x)"], 1), {}, "unknown integral"),
        ((["B(x,y) + A(x)"], 1), {}, "different mass dimensions"),
        ((["1/B(x,y)"], 1), {}, "cannot stand in a candidate"),
        ((["B(0,0)"], 1), {}, "massless cut"),
        ((["B(x,x)"], 1, "large-mass"), {}, "exactly one line"),
        ((["I5a(v,w,x,y,z)"], 1, "large-mass"), {}, "not all parallel"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises(loopcore.InputError, match=message):
        loopcore.infer(*arguments, **options)


def toy(ratio, spoiled_at=None):
    """The candidates 1 and ratio(eps) / (1 - s/x), with the variables s and x."""

    def expand(point, eps, terms):
        series = [ratio(eps) * (point[0] / point[1]) ** n + (n == spoiled_at) for n in range(terms)]
        return [Ray(0, {(): nmod_poly(coefficients, eps.modulus())}) for coefficients in ([1], series)]

    return Problem([0, 0], [True, False], expand)


def test_numbers_too_large_for_one_prime():
    big = 3**90
    (found,) = relations(toy(lambda eps: (big + eps) / (7 - eps**2)), 1)
    sign = found[0, (0, 1), 1]
    assert {key: sign * c for key, c in found.items()} == {
        (0, (0, 1), 0): big,
        (0, (0, 1), 1): 1,
        (1, (0, 1), 0): -7,
        (1, (0, 1), 2): 1,
        (1, (1, 0), 0): 7,
        (1, (1, 0), 2): -1,
    }


def test_a_relation_among_the_first_orders_alone_is_rejected():
    (found,) = relations(toy(lambda eps: eps), 1)
    spoiled, prime = toy(lambda eps: eps, spoiled_at=8), next(modular.primes())
    point = [nmod(5, prime), nmod(11, prime)], nmod(13, prime)
    assert holds(spoiled, found, *point, terms=8)
    assert not holds(spoiled, found, *point, terms=9)
    assert relations(spoiled, 1) == []


def test_rational_reconstruction():
    prime = next(modular.primes())
    assert modular.reconstructed(int(nmod(-22, prime) / 7), prime) == Fraction(-22, 7)
    nodes = [nmod(n**5 + 1, prime) for n in range(1, 9)]
    values = [(node + 3) / (node**2 + 5) for node in nodes]

    def fitted(count):
        return modular.rational_function(
            nodes[:count], *modular.interpolate(nodes[:count], [[v] for v in values[:count]])
        )

    assert fitted(8) == (nmod_poly([3, 1], prime), nmod_poly([5, 0, 1], prime))
    assert fitted(5) is None
