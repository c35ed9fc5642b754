"""Exact rules against the numerical solver.

The two share no equation: the rules come from integration by parts in Schwinger parameters, and the solver's
systems from position space.
"""

from fractions import Fraction

import mpmath
import pytest
import sympy
from attrs import evolve

import loopcore
from loopcore import to_bold, to_renormalized
from loopcore.algebra.export import rules
from loopcore.algebra.identities.symbolic import LoopIntegral
from loopcore.notation import Exact, bound

MASSES = [3, 17, 5, 11, 7, 2, 13]
S, QQ = Fraction(701, 3), Fraction(5, 2)
STEP = Fraction(1, 10**10)
DIGITS = 26
ORDER = 1
KINDS = pytest.mark.parametrize("bold", [False, True], ids=["renormalized", "bold"])
QUICK = {"A", "B", "I", "S", "Tbar", "F", "G", "U"}
TOO_LARGE_FOR_SYMBOLS = {"Banana", "I6m"}


def slow(*values):
    return [pytest.param(value, marks=pytest.mark.slow) for value in values]


def values(what, bold, digits=15, s=S, qq=QQ, masses=None):
    """For each expression, its value or its coefficients in eps."""
    if not bold:
        return [{0: result.value} for result in loopcore.evaluate(what, s, qq, digits, masses)]
    expansions = loopcore.laurent(what, s, ORDER, qq, digits, masses)
    return [{n: result.value for n, result in expansion.items()} for expansion in expansions]


def assert_equal(found, expected, label):
    for n in found.keys() | expected.keys():
        assert abs(found.get(n, 0) - expected.get(n, 0)) <= 1e-14 * max(map(abs, expected.values())), f"{label}: {n}"


def central_difference(up, down):
    """It is 0 where the two values agree in all their digits, as for a finite integral's dependence on Q^2."""
    with mpmath.workdps(DIGITS + 5):
        changes = {n: up.get(n, 0) - down.get(n, 0) for n in {*up, *down}}
        noise = {n: 2 * abs(up.get(n, 0)) / 10**DIGITS for n in changes}
        return {n: change * STEP.denominator / 2 * (abs(change) > noise[n]) for n, change in changes.items()}


def check_rules(found, bold, masses):
    """Each rule against a central difference. A prime on a zero mass has none, so the solver gives that integral."""
    sides = [(bound(rule.integral.integral, masses), rule.variable) for rule in found]
    batches, expected = {}, {}
    for integral, variable in sides:
        lines = [i for i, count in enumerate(integral.primes) if count and integral.arguments[i]]
        if variable or not lines:
            batches.setdefault((variable, None), {})[integral, variable] = integral
        else:
            primes = tuple(count - (i == lines[0]) for i, count in enumerate(integral.primes))
            batches.setdefault(("", lines[0]), {})[integral, variable] = evolve(integral, primes=primes)

    for (variable, line), batch in batches.items():

        def shifted(step, variable=variable, line=line, batch=batch):
            moved = [
                evolve(one, arguments=tuple(m + Exact(step * (i == line)) for i, m in enumerate(one.arguments)))
                for one in batch.values()
            ]
            return values(moved, bold, DIGITS, S + step * (variable == "s"), QQ + step * (variable == "qq"))

        if not variable and line is None:
            expected.update(zip(batch, shifted(0), strict=True))
            continue
        expected.update(zip(batch, map(central_difference, shifted(STEP), shifted(-STEP)), strict=True))

    for side, value in zip(sides, values([rule.value for rule in found], bold, masses=masses), strict=True):
        assert_equal(value, expected[side], side)


def without_permutations(found):
    return [rule for rule in found if rule.variable or not isinstance(rule.value, LoopIntegral)]


@KINDS
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[] if name in QUICK else pytest.mark.slow)
        for name in loopcore.topologies()
        if name not in TOO_LARGE_FOR_SYMBOLS and not loopcore.topology(name).by_parts
    ],
)
def test_every_generic_rule(name, bold):
    masses = dict(zip(loopcore.topology(name).arguments, map(Exact, MASSES), strict=False))
    check_rules(rules(name, bold), bold, masses)


@pytest.mark.slow
@KINDS
def test_every_rule_of_i6m_at_numerical_masses(bold):
    own = [rule for rule in rules("I6m(3,17,5,11,7,2)", bold) if rule.integral.name == "I6m"]
    check_rules(without_permutations(own), bold, {})


@KINDS
@pytest.mark.parametrize("name", ["I4", "I5a", "I5b", "I5c", *slow("I6bb", "I6u", "I6m", "I7m", "H")])
def test_all_masters_along_one_direction_in_the_masses(name, bold):
    """One sum holds every rule for a prime on a master, each with its own weight."""
    masses = [f"{mass}+{speed}*h" for mass, speed in zip(MASSES, [1, 3, -2, 7, 5, -4, 6], strict=True)]
    owner = loopcore.topology(name)
    masters = owner.masters(*masses[: len(owner.arguments)])
    total = " + ".join(f"{weight}*{master}" for weight, master in enumerate(masters, 1))
    [found] = values([loopcore.derivative(total, "h", bold, masses={"h": 0})], bold)
    [up], [down] = (values([total], bold, DIGITS, masses={"h": step}) for step in (STEP, -STEP))
    assert_equal(found, central_difference(up, down), name)


@KINDS
@pytest.mark.parametrize(
    "integral",
    [
        "S(0,x,x)",
        "E(x,x,y,y)",
        *slow("I4(x,x,y,y)", "I5b(x,x,y,0,x)"),
        *slow("I4(0,0,x,y)", "I5a(x,x,x,x,x)", "I5a(0,x,x,y,y)", "I5c(x,x,0,y,y)", "I5b(9*x,y,y,x,4*x)"),
        *slow("I6bb(x,0,x,x,y,y)", "I6u(x,x,0,x,y,y)", "I6m(x,x,x,x,x,x)", "H(x,x,x,y,y,0)"),
    ],
)
def test_every_rule_at_special_masses(integral, bold):
    check_rules(without_permutations(rules(integral, bold)), bold, {"x": Exact(3), "y": Exact(7)})


@KINDS
@pytest.mark.parametrize(
    "integral",
    [
        "B(x'''',y'''')",
        "I(x''',y''',5'')",
        "S(x'',y'',5')",
        "S(x''',x''',y'')",
        "T(x',x,4*x)",
        "Tbar(0,y',y)",
        "Fbar(x',y,y,x)",
        "I4(x',x,y,y)",
        "I4(x'',x',x,0)",
        "I4(1'',1',1,9')",
        "I4(3'',5'',7'',9'')",
        "G(0,x',x,y',y)",
        "I5a(x',x',x,y,y)",
        "I5b(x',y,y,0,x')",
        "I5c(x',x',y,0,0)",
        "S(2',(3-I)',5)",
        "U(x',0,y,y')",
        "A(x')*B(x',y)^2 - s*log(x)*T(x,y',z)",
        *slow("I4(x'',y',z',w)", "I4(x'',x'',y'',y'')", "I5a(1'',3'',5'',7',9')"),
        *slow("I5b(1'',3'',5'',7',9')", "I5c(1'',3'',5'',7',9')", "I6u(1',3',5',7,9',2)", "H(x',x',x',x,x,x)"),
        *slow("I5c(1',2,(3-I)',5,7)"),
    ],
)
def test_an_integral_equals_its_reduction(integral, bold):
    masses = {"w": 2, "x": 3, "y": 7, "z": 13}
    found, expected = values([loopcore.reduce(integral, bold), integral], bold, masses=masses)
    assert_equal(found, expected, integral)


def test_eight_primes_on_three_symbols():
    """Only without eps does this stay within the limit on size."""
    integral = "S(x''',y''',z'')"
    found, expected = values([loopcore.reduce(integral), integral], False, masses={"x": 3, "y": 7, "z": 13})
    assert_equal(found, expected, integral)


@pytest.mark.parametrize("integral", ["B(0',y)", "S(0'',y,z)", "I4(0',0',y,z)", "I5a(0',0,y,z,0')"])
def test_bold_integrals_reduce_where_renormalized_ones_diverge(integral):
    with pytest.raises(loopcore.DivergentIntegral):
        loopcore.reduce(integral)
    found, expected = values([loopcore.reduce(integral, bold=True), integral], True, masses={"y": 7, "z": 13})
    assert_equal(found, expected, integral)


@pytest.mark.parametrize("integral", ["B(3',5)", "Tbar(3,5,7)", "I4(3',5,7,9)", "J4(3,5,7,9)", "I5b(1,3,5,7,9)"])
def test_the_bold_form_tends_to_the_renormalized_integral(integral):
    [found], [expected] = values([to_bold(integral)], True), values([integral], False)
    assert_equal({n: value for n, value in found.items() if n <= 0}, expected, integral)


@pytest.mark.parametrize("integral", ["B(3,5)", "S(3,5,7)", "I4(3,5,7,9)", "I5c(1,3,5',7,9)"])
def test_the_renormalized_form_has_the_coefficients_of_the_bold_integral(integral):
    series = to_renormalized(integral)
    higher = {}
    for term in series.atoms(LoopIntegral):
        if term.order:
            remainder = to_bold(LoopIntegral.build(term.name, term.masses, term.primes, bold=False))
            value = loopcore.laurent(remainder, S, term.order, QQ, 25)[term.order].value
            higher[term] = sympy.Rational(str(sympy.Float(value.real, 25))) + sympy.I * sympy.Rational(
                str(sympy.Float(value.imag, 25))
            )
    series, eps = sympy.expand(series.xreplace(higher)), sympy.Symbol("eps")
    [expected] = values([integral], True)
    del expected[ORDER]
    found = values([series.coeff(eps, n) for n in expected], False)
    assert_equal({n: value[0] for n, value in zip(expected, found, strict=True)}, expected, integral)


@KINDS
def test_the_comparison_notices_a_small_fault(bold):
    for rule in without_permutations(rules("B", bold)):
        wrong = rule._replace(value=rule.value * (1 + sympy.Rational(1, 10**12)))
        with pytest.raises(AssertionError):
            check_rules([wrong], bold, {"x": Exact(3), "y": Exact(7)})
