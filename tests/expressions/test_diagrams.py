"""`Loop`, against named integrals and closed forms."""

import io

import mpmath as mp
import pytest
import sympy

import loopcore
from loopcore import AmbiguousSymbolWarning, DivergentIntegral, InputError, batch, evaluate, laurent
from loopcore.notation import expression_text
from loopcore.solve.by_parts import driver
from loopcore.solve.by_parts.series import Problem
from loopcore.topology.reading import read

POINT = {"s": 17, "qq": 2, "masses": {"x": 1, "y": 2, "z": 3}}
VECTOR = "Loop({k,x},{k-p,y},k.p)"
REDUCED = "(A(y) - A(x) + (y - x - s)*B(x,y))/2"


def assert_same(first, second, **options):
    found, expected = (laurent(text, **POINT | {"order": 1} | options) for text in (first, second))
    for power in {*found, *expected}:
        a, b = (terms.get(power, found[0] * 0) for terms in (found, expected))
        assert abs(a.value - b.value) <= a.error + b.error < 1e-12
    assert expected[0].value


@pytest.mark.parametrize(
    ("loop", "named"),
    [
        (VECTOR, REDUCED),
        ("Loop[{1*l0, x}, {1*l0-1*p, y, 1}, (l0 . p)]", REDUCED),
        ("Loop({k,x},{k-p,y},{k,x,-1})", "A(y)"),
        ("Loop({k,x},{k-p,y}, (k-p).(k-p)^2, 3)", "3*(y^2*B(x,y) + (x - s - y - 2*x)*A(x))"),
        (
            "Loop({k,x},{k-p,y}, (d-3)*k.k*p.p + x/eps + k.p/p.p)",
            f"-(d-3)*s*(A(y) - x*B(x,y)) + x*B(x,y)/eps - ({REDUCED})/s",
        ),
        ("Loop({2*k,4*x},{2*k-2*p,4*y},{p,z})", "B(x,y)/16/(z-s)"),
        ("Loop({k,x},{q,y},{q,z},s)", "s*A(x)*(A(y)-A(z))/(z-y)"),
        ("n = 2; line[m_] := {k, m, n}; r = Loop[line[x], {k-p,y}]", "-B(x',y)"),
    ],
)
def test_one_loop_numerators(loop, named):
    assert_same(loop, named)


@pytest.mark.parametrize("unnamed", ["", f" + 0*{VECTOR}"])
def test_a_named_integral_in_other_momenta(unnamed):
    """Beside a Loop that has no name, it is solved by parts."""
    assert_same("Loop({a+b,x},{b-p,y,2},{a,z})" + unnamed, "-S(x,y',z)")


def test_ds_the_second_sheet_and_irrational_masses():
    assert_same(VECTOR, REDUCED, ds=1)
    assert_same(VECTOR, REDUCED, s="17-1j", sheet=2)
    assert_same("Loop({k,s/9},{k-p,y},k.p)", REDUCED.replace("x", "(s/9)").replace("A((s/9))", "A(s/9)"), ds=1)
    assert_same(VECTOR, REDUCED, s="(1+sqrt(2))^2", order=0)


def test_the_plain_measure(holds):
    for text in "Loop({k,3})", "A(3)":
        holds(laurent(text, qq=5, measure="plain")[0], 3 * (mp.log(3) + mp.euler - 1))


def test_evaluate_gives_renormalized_or_finite_values(holds):
    holds(evaluate("Loop({q,y},{k,x},{k+q-p,z})", **POINT), evaluate("S(x,y,z)", digits=25, **POINT).value)
    expected = evaluate("(B(x,z)-B(y,z))/(y-x)", digits=25, **POINT).value
    holds(evaluate("Loop({k,x},{k,y},{k-p,z})", **POINT), expected)
    assert loopcore.scan("Loop({k,x},{k,y},{k-p,z})", [17], masses=POINT["masses"])[0] == pytest.approx(
        complex(expected), rel=1e-13
    )
    with pytest.raises(DivergentIntegral, match=r"Loop\({k,1},{k-p,2},k.p\).*laurent"):
        evaluate(VECTOR, **POINT)


def test_a_sum_whose_poles_cancel_is_solved_once(monkeypatch):
    calls, solve = [], driver.solve
    monkeypatch.setattr(driver, "solve", lambda *given: calls.append((len(given[0]), given[2].guard)) or solve(*given))
    identity = (
        "(d-3)*Loop({k,x},{k-p,x}) + 2*x*Loop({k,x,2},{k-p,x}) - Loop({k,x},{k-p,x,2},2*k.(k-p)) + Loop({k,x},{k-p,x})"
    )
    found, other = laurent([identity + " + 1", VECTOR], digits=20, **POINT)
    assert found[-1].value == 0 and found[-1].error < 1e-20 and abs(found[0] - 1) < 1e-20 and other[0].value
    assert calls == [(4, 1)]
    zero = laurent(identity, digits=20, **POINT)
    assert [result.value for result in zero.values()] == [0, 0] and zero[0].error < 1e-40


@pytest.mark.parametrize(("weight", "expected_passes"), [("1/2", [2]), ("(1-1e-3)", [2, 2])])
def test_spare_digits_that_are_missed_cost_a_retry_only_if_the_sum_needs_them(monkeypatch, weight, expected_passes):
    passes, solve = [], Problem.solve

    def leaving_the_first_at_17_digits(problem, *given):
        first, *rest = solve(problem, *given)
        if not passes:
            first = first._replace(series=[ball._replace(error=ball.size - 57) for ball in first.series])
        passes.append(len(problem.sums))
        return [first, *rest]

    monkeypatch.setattr(Problem, "solve", leaving_the_first_at_17_digits)
    text = f"{VECTOR} - {weight}*Loop({{k,y}},{{k-p,x}},p.p-k.p)"
    assert_same(text, f"(1-{weight})*{REDUCED}", digits=15)
    assert passes == expected_passes


@pytest.mark.parametrize("text", [VECTOR, "Loop({2*b-p,x+1,2},{-a,0,-1},{p,1},(1+I)*a.b^2/3 - 2*p.p*a.p + y*eps)"])
def test_it_reads_back(text):
    assert read(expression_text(read(text))) == read(text)


def test_from_sympy():
    k, p, x, y = sympy.symbols("k p x y")
    for product in sympy.Function("Dot")(k, p), sympy.Symbol("k.p"):
        assert read(sympy.Function("Loop")((k, x), (k - p, y), product)) == read(VECTOR)


def test_in_a_table(tmp_path, holds):
    (tmp_path / "points.csv").write_text("integral,s,m\nLoop({k,m},{k-p,0}),1,1\nLoop({k,m,3}),,4\n")
    out = io.StringIO()
    batch.run(tmp_path / "points.csv", out)
    assert [float(line.split(",")[-4]) for line in out.getvalue().splitlines()[1:]] == [2, 0.125]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Loop({a,1},{b,1},{c,1},{e,1},{a+b+c+e-p,1})", "one to three loops, but this has 4"),
        ("Loop({p,1})", "has 0"),
        ("Loop({k,1},{k-p,1},k.v)", "second external momentum"),
        ("Loop({k,1},{k.p,1})", "linear propagator"),
        ("Loop({k,1},{k-p,1},1/k.p)", "linear propagator"),
        ("Loop({k,1},{k-p,1},k^2)", "vector k is left"),
        ("Loop({k,1},{k-p})", "vector [kp] is left"),
        ("Loop({k/2,1})", "whole factors"),
        ("Loop({k,1,1/2})", "whole number"),
        ("Loop({k,1,eps})", "whole number"),
        ("Loop({k,1,1,1})", "squared mass, power"),
        ("Loop(1,2)", "squared mass, power"),
        ("Loop({k,1},(k.k+k.p)^1000)", "at most 8 scalar products"),
        ("Loop({k,1},{k-p,1,99},k.p)", "extra powers"),
        ("Loop({k,1},A(1))", "cannot hold an integral"),
        ("Loop({k,1+I},{k-p,1})", "imaginary part"),
        ("k.p*Loop({k,1})", "only in a Loop"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        laurent(text, s=3)


def test_a_momentum_that_looks_external_is_told():
    with pytest.warns(AmbiguousSymbolWarning, match="p2 is read as a loop momentum"):
        read("Loop({k,1},{k-p2,1})")


def test_other_programs_integrals(tmp_path):
    (tmp_path / "family.m").write_text(
        "FCTopology[bub, {FAD[{l, m}], FAD[{l - q, 2 m}]}, {l}, {q}, {SPD[q, q] -> pp}, {}]"
    )
    found = laurent("GLI[bub, {2, 1}]", s=17, masses={"m": 1}, families=tmp_path / "family.m")[0]
    assert found.integral == "GLI[bub, {2, 1}]"
    assert complex(found) == pytest.approx(complex(evaluate("B(1',4)", s=17)), rel=1e-14)


def test_two_readings_are_compared_without_solving_the_largest_diagram_again(monkeypatch):
    lines, solve = [], Problem.solve
    monkeypatch.setattr(
        Problem, "solve", lambda problem, *given: lines.append(problem.shape.lines) or solve(problem, *given)
    )
    bubbles = "Loop({k,1},{k-p,2},{q,3},{q-p,4},{k-q,5},{r,6},{r-q,7})"
    assert evaluate(f"{bubbles} + Loop({{k,1}},{{k-p,2}})", s=-3, digits=5).value
    assert lines.count(7) == 1


def test_a_pole_is_zero_at_far_scales_only_if_it_is_at_any():
    """The deepest pole of the sunset is proportional to its masses."""
    light = laurent("Loop({k,e},{q,e},{k+q-p,e},k.k+e+1)", s=1, digits=8, masses={"e": "1e-30"})
    assert abs(light[-2].value / -1.5e-30 - 1) < 1e-8


def test_a_pole_with_a_tiny_coefficient_in_the_numerator():
    found = laurent("Loop({k,1},{k-p,1,3}, 1 + 1e-30*k.k^2)", s=1, digits=8)
    assert abs(found[-1].value / 1e-30 - 1) < 1e-8


def test_a_value_that_its_first_error_hides_gets_more_values_of_eps():
    """It is of the order of s, and has no pole."""
    small, smaller = (laurent("Loop({k-p,1},{k,2},{q,3,2},{k+q,4},q.p)", s=s, digits=8) for s in ("1e-15", "1e-25"))
    assert abs(smaller[0].value * 1e10 / small[0].value - 1) < 1e-7 and not smaller[-1].value


@pytest.mark.parametrize(
    ("loop", "named"),
    [
        ("Loop({k,x},{k-p,y},{q,x},{q-p,y})", "B(x,y)^2"),
        ("Loop({k,x},{k-p,y},{q+k,z},{r,x,2},3)", "-3*B(x,y)*A(z)*A(x')"),
        ("Loop({k,x},{k,y})", "(A(x) - A(y))/(y - x)"),
        ("Loop({k-p,x},{k,y},{k,z,2},{q,x},{k+q,0})", "(U(x,y,x,0) - U(x,z,x,0))/(z - y)^2 + U(x,z',x,0)/(z - y)"),
        ("Loop({k,x},{k-p,y},{p,z,2},{q,x},{r,y},{q+r-p,z})", "B(x,y)*S(x,y,z)/(z - s)^2"),
        ("Loop({k,x},{k-p,y},{q,0})", "0*s"),
    ],
)
@pytest.mark.parametrize("ds", [0, 2])
def test_every_loop_without_a_numerator_is_renormalized(holds, loop, named, ds):
    point = POINT | {"ds": ds}
    holds(evaluate(f"s^2*{loop}", **point), evaluate(f"s^2*({named})", digits=25, **point).value)


def test_a_product_keeps_its_infrared_divergence_and_its_two_readings():
    with pytest.raises(DivergentIntegral):
        evaluate("Loop({k,x},{k-p,y},{q,0,2})", **POINT)
    with pytest.raises(InputError, match=r"two things.*A\(1\)\*A\(2'\)"):
        evaluate("1 + Loop({k,1},{q,2,2}) + Loop({k,1,2},{q,2,2}) + 2*Loop({k,1,3},{q,2,2})")


def test_a_bold_sum_may_have_counterterms(holds):
    holds(evaluate("Bold(Loop({k,x},{k-p,y}) - 1/eps)", **POINT), evaluate("B(x,y)", digits=25, **POINT).value)
    with pytest.raises(DivergentIntegral):
        evaluate("Bold(Loop({k,x},{k-p,y}) - 2/eps)", **POINT)


def test_a_pole_that_vanishes_on_every_such_threshold_needs_no_deep_proof(monkeypatch):
    bits, solve = [], Problem.solve
    monkeypatch.setattr(
        Problem, "solve", lambda own, fit, *given: bits.append(fit.tolerance) or solve(own, fit, *given)
    )
    found = laurent("Loop({k,1},{k-p,4},{q,9},{q-p,9+1e-60},{k-q,16},k.q)", s=9, digits=8)
    assert not found[-2].value and found[-1].value and max(bits) < 200
