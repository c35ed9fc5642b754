"""Exact properties of the rules, and how they are called."""

import subprocess
import sys
from itertools import combinations

import pytest
import sympy

import loopcore
from loopcore import derivative, reduce, to_bold, to_renormalized
from loopcore.algebra.identities.symbolic import LoopIntegral
from loopcore.exact import ratio
from loopcore.notation import Call, Product

s, qq, eps, x, y = sympy.symbols("s qq eps x y")
KINDS = pytest.mark.parametrize("bold", [False, True], ids=["renormalized", "bold"])


def slow(*values):
    return [pytest.param(value, marks=pytest.mark.slow) for value in values]


def integrals(expression):
    return {str(one) for one in expression.atoms(LoopIntegral)}


@KINDS
@pytest.mark.parametrize(
    "integral",
    [
        "B(x,y)",
        "T(x,y,3)",
        *slow("Fbar(x,y,2,3)", "G(x,y,2,3,5)", "U(x,y,2,3)"),
        *slow("I4(x',y',2,3)", "J4(x,y,2,3)", "I5a(x',y,2,3,5)", "I5b(x,2',3,y,5)", "I5c(x,2,y',3,5)"),
        *slow("I6bb(x,y,2,3,5,7)", "I6u(x,2,y,3,5,7)", "H(x,y,2,3,5,7)", "M(x,y,2,3,5)"),
    ],
)
def test_derivatives_commute(integral, bold):
    first = {variable: derivative(integral, variable, bold) for variable in ("x", "y", "s", "qq")}
    for one, other in combinations(first, 2):
        assert derivative(first[one], other) == derivative(first[other], one), (one, other)


@pytest.mark.parametrize(
    "integral",
    [
        *("I4(x',2',3,5)", "I5a(1,x,2,3,5)", "I5b(x,1,2,3,5)", "I5c(1,2,x,3,5)"),
        *slow("I6m(x,1,2,3,5,11)", "I6m(1,x,2,3,5,11)", "I7m(1,x,2,3,5,11,13)", "I7m(1,2,x,3,5,11,13)"),
    ],
)
def test_the_equations_in_s_and_in_a_mass_are_compatible(integral):
    by_s, by_x = (derivative(integral, variable, bold=True) for variable in "sx")
    assert derivative(by_s, "x", masses={x: 7}) == derivative(by_x, "s", masses={x: 7}) != 0


def dimension(node):
    """In squared masses. It fails on a sum whose terms differ."""
    if isinstance(node, LoopIntegral):
        return loopcore.topology(node.name).dimension - sum(node.primes)
    if node.is_Add:
        [common] = set(map(dimension, node.args))
        return common
    if node.is_Pow:
        return dimension(node.base) * int(node.exp)
    return sum(map(dimension, node.args)) if node.is_Mul else int(node.is_Symbol and node != eps)


@KINDS
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[] if len(owner.arguments) < 6 and owner.loops < 4 else pytest.mark.slow)
        for name in loopcore.topologies()
        for owner in [loopcore.topology(name)]
        if not owner.by_parts
    ],
)
def test_dimensional_analysis(name, bold):
    """Euler's theorem, with Q^2 as one more scale. All masses are multiples of x."""
    owner = loopcore.topology(name)
    integral = f"{name}({','.join(['2*x'] + ['x'] * (len(owner.arguments) - 1))})"
    slopes = {variable: derivative(integral, variable, bold) for variable in (x, s, qq)}
    assert all(dimension(slope) == owner.dimension - 1 for slope in slopes.values() if slope != 0)
    total = sum(variable * slope for variable, slope in slopes.items())
    assert reduce(total - owner.dimension * reduce(integral, bold)) == 0


def test_arguments_come_in_one_order():
    assert str(reduce("I4(z,y',w,x')")) == "I4(x',y',w,z)"
    assert str(reduce("I5a(v,z,y,x,w)")) == "I5a(v,w,x,y,z)"
    assert str(reduce("S(x,10,9)")) == "S(9,10,x)"
    assert reduce("B(x+y,1/2) - B(0.5,y+x)") == 0


def test_i4_gives_way_to_the_eleven_masters():
    masters = {str(master) for master in loopcore.topology("I4").masters()}
    assert len(masters) == 11
    assert integrals(reduce("I4(w,x,y,z)", bold=True)) == masters


@pytest.mark.parametrize("integral", ["I4(x'',x,y,y)", "F(x',x,y,y)", "I5b(x,x,y,0,x')", "S(x',x',0)"])
def test_reducing_again_changes_nothing(integral):
    once = reduce(integral)
    assert not once.has(sympy.nan, sympy.zoo)
    assert reduce(once) == once


def test_masses_go_in_before_reducing_and_after_differentiating():
    assert reduce("I(x',y,z)", masses={"x": 4, "y": 1, "z": "y"}) == reduce("I(4',1,1)")
    assert derivative("B(x,y)", "x", masses={"x": 1, "y": 1}) == reduce("B(1',1)")
    assert derivative("B(x,x^2)", "x") == reduce("B(x',x^2) + 2*x*B(x,x^2')")


def test_sympy_differentiates_and_keeps_its_symbols():
    mass = sympy.Symbol("m", positive=True)
    bubble = reduce("B(x,y)").subs(x, mass)
    assert reduce(bubble.diff(mass)) == derivative(bubble, mass) == reduce("B(m',y)").subs(sympy.Symbol("m"), mass)
    assert bubble.diff(s) == derivative(bubble, "s")
    assert bubble.diff(qq) == 1 / qq


def test_results_are_in_the_canonical_form_of_sympy():
    for result in reduce("S(x',y',z)", bold=True), reduce("(pi + zeta(2) - x*log(x) + 2*I)*B(x',2+I)"):
        for part in result.atoms(sympy.Add):
            assert part == sympy.Add(*(sympy.Mul(*sympy.Mul.make_args(term)) for term in part.args))


@pytest.mark.parametrize("integral", ["A(x)", "T(x,y,z)", "I4(w',x,y,z)", "I5a(v,w,x,y,z)", "I5c(v,w,x,y,z)"])
def test_conversion_there_and_back(integral):
    assert str(to_renormalized(to_bold(integral))) == integral


def test_conversion_keeps_higher_orders_that_poles_bring_down():
    assert str(to_renormalized("A(x)/eps")) == "Aeps1(x) + A(x)/eps - x/eps**2"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: reduce("B(x''''',y'''')"), "at most 8 primes"),
        (lambda: reduce("B(x)"), "takes 2"),
        (lambda: reduce("1/B(x,y)"), "cannot divide by an integral"),
        (lambda: reduce("A(x)/(x-y)", masses={"x": 1, "y": 1}), "division by zero"),
        (lambda: reduce("eps*B(x,y)"), "ask for bold"),
        (lambda: reduce("B(s,y)"), "stays a symbol"),
        (lambda: reduce(reduce("A(x)") + reduce("A(y)", bold=True)), "cannot be mixed"),
        (lambda: reduce(to_renormalized("A(x)/eps")), "single orders"),
        (lambda: derivative("B(x,y)", "z"), "choose from s, qq, x, y"),
        (lambda: derivative(reduce("A(x)", bold=True), "eps"), "choose from s, qq, x"),
        (lambda: to_bold(reduce("A(x)", bold=True)), "bold already"),
        (lambda: to_renormalized("A(x)", order=0.5), "whole number"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(loopcore.InputError, match=message):
        call()


def test_a_rule_past_the_limit_on_size_says_what_to_do(monkeypatch):
    monkeypatch.setattr(ratio, "MAX_TERMS", 50)
    with pytest.raises(loopcore.InputError, match="give numbers to more masses"):
        reduce("S(x'',y',z)")


def test_a_numerical_call_does_not_import_sympy():
    program = """
import sys, loopcore
loopcore.evaluate(["I5b(1,3',5,7,9)", "2*A(x)*B(x,1)/s"], s=2, masses={"x": 3})
loopcore.laurent("S(1,2,3)/eps", s=2)
loopcore.scan("B(1,2)", [1, 9])
print("sympy" in sys.modules)
loopcore.reduce("A(x')")
print("sympy" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["False", "True"]


def test_symbols_mean_what_they_do_in_a_numerical_call():
    assert reduce("A (x')") == reduce("A(x')")
    assert reduce("Log[-s/qq]*A(x)") == sympy.log(-s / qq) * reduce("A(x)")
    with pytest.raises(loopcore.InputError, match="must be rational"):
        reduce("B(sqrt(x)^2,x)")
    assert reduce("EulerGamma*A(x)").has(sympy.EulerGamma)
    with pytest.raises(loopcore.InputError, match="dimension cannot be set"):
        reduce("(d-3)*B(1,2)", bold=True, masses={"d": 3})
    with pytest.warns(UserWarning, match="two meanings"):
        reduce("B(u,d)/(d-4)", bold=True, masses={"d": 2})


@pytest.mark.parametrize("function", [sympy.sqrt, sympy.exp, sympy.log, lambda z: z ** sympy.Rational(3, 2)])
def test_a_function_in_a_coefficient(function):
    inside = loopcore.notation.as_expression("x+1")
    name = {sympy.sqrt: "sqrt", sympy.exp: "exp", sympy.log: "log"}.get(function)
    call = Call(name, (inside,)) if name else Call("Pow", (inside, loopcore.notation.exact("3/2")))
    tree = Product((call, call, loopcore.notation.as_expression("A(x)")))
    square = function(x + 1) ** 2
    assert sympy.simplify(derivative(tree, "x") - square * reduce("A(x')") - square.diff(x) * reduce("A(x)")) == 0
