import mpmath
import pytest
import sympy
from attrs import evolve
from sympy import gamma

import loopcore
from loopcore.algebra.identities.symbolic import LoopIntegral, to_sympy
from loopcore.notation import parse_expression
from loopcore.plugin import Formula, Topology
from loopcore.topology.diagram import direct_lines, is_parallel
from loopcore.topology.registry import override

s, qq, eps, x, y, z = sympy.symbols("s qq eps x y z")


def diagram(name, loops, *propagators):
    arguments = [f"m{i}" for i in range(len(propagators))]
    dimension = 2 * loops - len(propagators)
    return Topology(
        name=name, arguments=arguments, propagators=propagators, loops=loops, dimension=dimension, definition=Formula()
    )


def close(first, second, digits):
    with mpmath.workdps(60):
        return abs(mpmath.mpmathify(first) / mpmath.mpmathify(second) - 1) < mpmath.mpf(10) ** -digits


@pytest.mark.parametrize(
    ("name", "lines", "parallel"),
    [
        ("B", (0, 1), True),
        ("I4", (0, 1, 2, 3), True),
        ("I5a", (0,), False),
        ("I5b", (1, 2), False),
        ("I5c", (0,), False),
    ],
)
def test_the_lines_that_join_the_external_vertices(name, lines, parallel):
    assert direct_lines(loopcore.topology(name)) == lines
    assert is_parallel(loopcore.topology(name)) == parallel


def test_the_routing_of_momenta_does_not_matter():
    rerouted = evolve(loopcore.topology("I5c"), propagators=("p - k", "k", "q+p", "r-q", "k+r+p"))
    assert direct_lines(rerouted) == (0,)
    expected = loopcore.small_s_series("I5c(v,w,x,y,z)", 1, bold=True, masters=False)
    with override(rerouted):
        assert loopcore.small_s_series("I5c(v,w,x,y,z)", 1, bold=True, masters=False) == expected


def test_the_first_orders_in_s():
    expected = "E(w,x,y,z) + s*(w*E(w'',x,y,z) + eps*E(w',x,y,z))/(2-eps)"
    found = loopcore.small_s_series("I4(w,x,y,z)", 1, bold=True, masters=False)
    assert sympy.simplify(found - to_sympy(parse_expression(expected), bold=True)) == 0


def test_the_bubble_at_equal_masses_to_a_high_order():
    found = loopcore.small_s_series("B(x,x)", 12)
    known = sum((s / x) ** n * sympy.beta(n + 1, n + 1).rewrite(gamma) / n for n in range(1, 13))
    assert sympy.expand(found - known + 1 + to_sympy(parse_expression("A(x)")) / x) == 0


def test_any_order_without_reduction():
    found = loopcore.small_s_series("I5a(v,w,x,y,z)", 12, bold=True, masters=False)
    assert max(sum(integral.primes) for integral in found.atoms(LoopIntegral)) == 24


@pytest.mark.parametrize("integral", ["I4(6,6,6,6)", pytest.param("I4(3,5,7,9)", marks=pytest.mark.slow)])
def test_to_the_order_that_the_paper_reached(integral):
    series, point = loopcore.small_s_series(integral, 24), {"s": 2, "digits": 50}
    assert close(loopcore.evaluate(series, **point).value, loopcore.evaluate(integral, **point).value, 46)


@pytest.mark.parametrize("integral", ["S(x,x,y)", "I4(0',x,x,0)", "I5b(x,x',y,0,x)"])
def test_the_recurrence_agrees_with_reducing_each_derivative(integral):
    unreduced = loopcore.small_s_series(integral, 3, bold=True, masters=False)
    assert loopcore.reduce(unreduced - loopcore.small_s_series(integral, 3, bold=True)) == 0


@pytest.mark.parametrize("masters", [True, False])
@pytest.mark.parametrize(
    "integral",
    [
        "B(0,2)",
        "T(3,5,7)",
        "Tbar(0,5,7)",
        "S(2-0.5j,3,3)",
        "J4(3,5,7,9)",
        "I4(1',1,2,2)",
        "I5a(0,1,1,2,2)",
        "I5c(3,1',5,7,9)",
        "I5a(1,1,0,0,4)",
        "I5b(0,1',0,0,0)",
        "Fbar(0,9,9,2)",
        "U(3,1,5,7)",
        "I6bb(1,1,1,0,4,0)",
        "I6u(2,2,1,1,0,1)",
        pytest.param("I6m(1,3,5,7,9,2)", marks=pytest.mark.slow),
        pytest.param("I7m(1,4,3,5,7,9,2)", marks=pytest.mark.slow),
    ],
)
def test_small_s_against_the_solver(integral, masters):
    point = {"s": "1e-5", "qq": 3, "digits": 22}
    series = loopcore.evaluate(loopcore.small_s_series(integral, 2, masters=masters), **point)
    assert close(series.value, loopcore.evaluate(integral, **point).value, 14)


@pytest.mark.parametrize("integral", ["S(3,5,7)", "I5b(1,3,5',7,9)", "I6m(2,2,2,2,2,2)", "I7m(2,2,2,2,2,2,2)"])
def test_bold_small_s_against_the_solver(integral):
    point = {"s": "1e-5", "qq": 3, "digits": 22, "order": 1}
    series = loopcore.laurent(loopcore.small_s_series(integral, 2, bold=True), **point)
    solved = loopcore.laurent(integral, **point)
    assert all(close(series[n].value, solved[n].value, 15) for n in solved if solved[n].value)


def test_the_large_mass_series_of_the_bubble_is_the_papers():
    def term(n, k):
        light = (y / z) ** (1 - eps) * gamma(n + k + 2 - eps) / gamma(k + 2 - eps) if n + k < 3 else 0
        weight = sympy.binomial(n + k, k) * (s / z) ** n * (y / z) ** k / gamma(n + 2 - eps)
        return weight * (light - gamma(n + k + eps) / gamma(k + eps))

    printed = (qq * sympy.exp(sympy.EulerGamma) / z) ** eps * gamma(eps - 1) * gamma(2 - eps)
    printed *= sum(term(n, k) for n in range(4) for k in range(4 - n))
    point = {s: 2, y: 3, z: 5, qq: 7, eps: sympy.Rational(2, 11)}
    found = loopcore.large_mass_series("B(y,z)", 3, bold=True)
    assert close(found.subs(point).evalf(40), printed.subs(point).evalf(40), 35)


@pytest.mark.parametrize("integral", ["S(1,2',1e7)", "I4(1,2,2,1e7)", "F(1e7,1,2,3)"])
def test_bold_large_mass_against_the_solver(integral):
    series = loopcore.large_mass_series(integral, 3, bold=True).subs({s: 4, qq: 10**6})
    solved = loopcore.laurent(integral, s=4, qq=10**6, order=3, digits=24)
    with mpmath.workdps(50):
        value = mpmath.fsum(result.value * mpmath.mpf("1e-5") ** n for n, result in solved.items())
    assert close(series.subs(eps, sympy.Rational(1, 10**5)).evalf(40), value, 20)


@pytest.mark.parametrize("integral", ["S(-2,3-1j,1e7)", "Fbar(0,1,2,1e7)", "A(3)"])
def test_large_mass_against_the_solver(integral):
    series = loopcore.large_mass_series(integral, 3).subs({s: 4, qq: 3})
    assert close(series.evalf(40), loopcore.evaluate(integral, s=4, qq=3, digits=24).value, 21)


def test_five_parallel_lines():
    with override(diagram("Banana", 4, "k", "q", "r", "t", "k+q+r+t-p")):
        series = loopcore.large_mass_series("Banana(x,y,0,0,z)", 2, bold=True)
    point = {s: 2, x: 3, y: 5, z: 7, qq: 11, eps: sympy.Rational(2, 13)}
    # The operator D gives the same on every line that joins the external vertices.
    on_x, on_y = ((m * series.diff(m, 2) + eps * series.diff(m)).subs(point).evalf(40) for m in (x, y))
    in_s = (s * series.diff(s, 2) + (2 - eps) * series.diff(s)).subs(point).evalf(40)
    assert close(on_x, in_s, 35) and close(on_y, in_s, 35)


def test_four_loops_need_one_large_scale():
    with override(diagram("Banana", 4, "k", "q", "r", "t", "k+q+r+t-p")):
        series = loopcore.large_mass_series("2*Banana(x,y,0,0,z)", 2, large="s", bold=True)
        with pytest.raises(loopcore.InputError, match="more than 3 loops"):
            loopcore.small_s_series("Banana(x,y,0,0,z)", 2, bold=True)
    # The operator D lowers the degree in the masses, and so holds for the terms of one order less.
    point, t = {s: -2, x: 3, y: 5, z: 7, qq: 11, eps: sympy.Rational(2, 13)}, sympy.Rational(1, 10**12)
    point |= {mass: point[mass] * t for mass in (x, y, z)}
    on_x, in_s = (
        (m * series.diff(m, 2) + c * series.diff(m)).subs(point).evalf(40) for m, c in ((x, eps), (s, 2 - eps))
    )
    assert close(on_x, in_s, 15)


def test_the_large_mass_may_be_named():
    swapped = loopcore.large_mass_series("B(y,x)", 2)
    assert loopcore.large_mass_series("B(x,y)", 2, large="x") == swapped != loopcore.large_mass_series("B(x,y)", 2)
    assert loopcore.large_mass_series("B(x,y)", 2, large=x) == swapped


@pytest.mark.parametrize("function", ["small_s_series", "large_mass_series"])
@pytest.mark.parametrize("integral", ["T(0,y,z)", "B(0',z)"])
def test_an_infrared_divergence_is_named(function, integral):
    with pytest.raises(loopcore.DivergentIntegral):
        getattr(loopcore, function)(integral, 1)
    assert getattr(loopcore, function)(integral, 1, bold=True).has(eps)


@pytest.mark.parametrize(
    ("function", "integral", "order", "message"),
    [
        ("small_s_series", "B(x,y)", -1, "whole number"),
        ("small_s_series", "B(x,y)", 10**9, "whole number"),
        ("small_s_series", "B(2*s,y)", 1, "cannot be a mass"),
        ("large_mass_series", "B(x,y)", "2", "whole number"),
        ("large_mass_series", "B(0,0)", 1, "not zero"),
        ("small_s_series", "I8no(1,2,3,5,7,11,13,17)", 7, "lower the order by 1"),
        ("small_s_series", "M(1,2,3,4,5)", 41, "lower the order by 1"),
        ("small_s_series", "I7fa(x,y,z,u,v,w,t)", 1, "two symbols"),
        ("small_s_series", "B(x,y)/log(1-s/x)", 1, "cannot divide"),
        ("small_s_series", "B(x,y)/(1-sqrt(1-s/x))", 1, "cannot divide"),
        ("small_s_series", "B(x,y)*gamma(s/x)", 1, "expand it first"),
        ("small_s_series", "Bold(gamma(eps)*B(x',y'))", 1, "bold=True"),
        ("small_s_series", "eps*B(x,y) + Bold(eps*B(x,y))", 1, "cannot go with eps"),
        ("large_mass_series", "B(1,1)/(s-4) + B(1,1000)", 1, "not clear what is small"),
        ("large_mass_series", "g*B(g*v,z)", 1, "not clear how small g"),
        ("large_mass_series", "I4(w,x,y,z)", 100, "too many terms"),
    ],
)
def test_bad_input(function, integral, order, message):
    with pytest.raises(loopcore.InputError, match=message):
        getattr(loopcore, function)(integral, order)
