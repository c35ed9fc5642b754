"""The compiled code against `evaluate`."""

import numpy
import pytest

import loopcore
from loopcore.prepared import prepare

pytestmark = pytest.mark.usefixtures("only_compiled")

S_AND_MASSES = [
    (120, 3, 5, 7),
    (0, 3, 5, 7),
    (-1e9, 3, 5, 7),
    (1e30, 3, 5, 7),
    (20 - 3j, 3, 5 - 1j, -7),
    (36, 1, 4, 9),  # on a threshold
    (numpy.nextafter(36, 0), 1, 4, 9),
    (16, 1, 4, 9),  # on a pseudo-threshold
    (9 * 0.125, 0.125, 0.125, 0.125),
    (5, 1e8, 2, 1e-6),
    (1.2e42, 3e40, 5e40, 7e40),
]


@pytest.mark.parametrize("digits", [6, 10, 15])
@pytest.mark.parametrize("text", ["S(x,y,z)", "T(x,y,z) + s*B(x,y)/x - A(z)*I(x,y,z)/x^2"])
def test_two_loops(check, text, digits):
    check(prepare(text, ["s", "x", "y", "z"], digits=digits), text, S_AND_MASSES)


@pytest.mark.parametrize("text", ["I5b(x,y,z,1,2)", "I5a(x,y',z,z,3)", "M(x,y,z,x,2)", "I5c(x,0,0,y,z)"])
def test_three_loops_and_the_kite(check, text):
    check(prepare(text, ["s", "x", "y", "z"]), text, [(120, 3, 5, 7), (16, 1, 4, 9), (2, 2, 2, 2)])


@pytest.mark.parametrize("backend", ["default", "portable"])
@pytest.mark.parametrize("digits", [4, 10, 12])
@pytest.mark.parametrize("text", ["I5b(1,x,y,7,9)", "I4(x,y',7,9)", "M(x,y,x,y,2) - M(x,x,x,x,2)"])
def test_where_plain_doubles_are_tried(monkeypatch, check, text, digits, backend):
    """The last threshold of the first two is at 92.4. The third cancels, and doubles hardly tell its masses apart."""
    monkeypatch.setenv("LOOPCORE_BACKEND", backend)
    points = [(s, 3, 5) for s in (-90, 70, 96, 104.1, 120, 400, 100 - 40j)] + [(120, 3, numpy.nextafter(3, 4))]
    check(prepare(text, ["s", "x", "y"], digits=digits), text, points)


@pytest.mark.parametrize(
    ("text", "points"),
    [
        ("S(0,0,x)", [(3, 3), (0, 3), (5, 3)]),
        ("B(x/3,x/3)*G(0,0,0,x,1)", [(4, 3), (1, 3)]),
        ("I5b(x,0,0,0,0) + Fbar(0,0,x,x)", [(2, 3)]),
        ("I5c(0,0,x,1,1)", [(2, 3)]),
        ("B(s,x) + B(x,1,2*s,7) + ds(s*B(x,1)) + dqq(A(x))", [(2, 3)]),
        ("Aeps(x) + Beps(x,2) + V(x,1,2,3)", [(20, 3)]),
    ],
)
def test_zero_masses_and_other_forms_of_integrals(check, text, points):
    check(prepare(text, ["s", "x"]), text, points)


@pytest.mark.parametrize("sheet", [1, 2])
@pytest.mark.parametrize(
    "text",
    [
        "log(-s/qq) + log(x)*pi^2/zeta(3)",
        "sqrt(1 - 4*x/s) + (x - s)^(3/2) + (-s)^(1/3) + exp(s/40)*2^x",
        "polylog(2, s/x) + polylog(3, 1 - x/s) + polylog(5, -x/s) + polylog(1, s/7)",
        "asin(s/x) + atan(x) + Abs(s - x) + gamma(1/3)*EulerGamma",
        "Re(B(x,1)) + Im(B(x,2))*conjugate(s) + log(B(x,1))",
    ],
)
def test_functions_take_the_same_side_of_their_cuts(check, text, sheet):
    points = [(s, 3.0, 2.0) for s in (0.5, 2.5, 4, 5.75, 30, -1, -3, -40, 20 - 2j, 2 + 3j)] + [(5, -2.0, 1.0)]
    check(prepare(text, ["s", "x", "qq"], sheet=sheet), text, points, sheet=sheet)


def test_the_polylogarithm_at_one(check):
    check(prepare("polylog(3, x/y)", ["x", "y"]), "polylog(3, x/y)", [(3, 3), (3, numpy.nextafter(3, 4)), (0, 1)])


def test_cancellations_and_limits(check):
    text = "(B(x,z) - B(y,z))/(x - y) + (B(x,z) - B(x,z,0,1))/s"
    points = [(3, 2, 2, 1), (3, 2, numpy.nextafter(2, 3), 1), (0, 2, 5, 1), (1e-9, 2, 5, 1)]
    check(prepare(text, ["s", "x", "y", "z"]), text, points)


def test_a_deep_cancellation_is_not_taken_for_zero():
    """The sixth difference of x ln x, over steps of one bit, is its sixth derivative 24/x^5."""
    terms = " + ".join(f"{c}*A(x + {n}*h)" for n, c in enumerate((1, -6, 15, -20, 15, -6, 1)))
    assert prepare(f"({terms})/h^6", ["x", "h"])(1, 2.0**-52) == pytest.approx(24, rel=1e-12)


def test_powers_of_a_ratio_of_scales_are_not_taken_for_zero(check):
    """Far above its masses this falls as 1/s^3, and its terms cancel by 430 bits."""
    text = "Tbar(x',y',z')"
    check(prepare(text, ["s", "x", "y", "z"]), text, [(6.0028920064e32, 600.25, 9e-8, 2.5e-7)])


def test_singular_points_that_crowd_around_s(check):
    text = "I4(w,x,y,z)"
    check(
        prepare(text, ["s", "w", "x", "y", "z"]), text, [(1.2844444444444445, 0.8711111111111111, 0.04, 3e-31, 2e-28)]
    )


def test_the_side_of_a_complex_cut_is_exact(check):
    """s is a rounding error from the cut of the threshold."""
    masses = 44.083333333333336 - 58.77777777777778j, 10.89 - 2.178e-39j, 1.4384 - 0.096j
    heights = 94.25111111111111 + numpy.spacing(94.25) * numpy.arange(-2, 3)
    points = [(133.25234284444446 - 1j * height, *masses) for height in heights]
    check(prepare("T(x,y,z)", ["s", "x", "y", "z"]), "T(x,y,z)", points)


@pytest.mark.slow
def test_equal_masses_at_which_the_generic_equations_degenerate(check):
    text = "I6mc(x,2,3,y,z,5)"
    points = [(50, 1, 4, 6), (50, 2, 4, 6), (50, 1, 3, 5), (2, 2, 3, 5), (50, 1, 4, 5), (50, 3, 3, 3)]
    check(prepare(text, ["s", "x", "y", "z"], digits=10), text, points)


def test_two_runs_that_would_round_alike(check):
    """The outputs cancel by 130 bits, in as many doubles at either tolerance."""
    text, s = "U(x,y',z,u')", 6.307500000000064 - 8.410000000000032j
    point = s, 6.3075 - 8.41j, 1.21e-28, 0.0075 - 0.01j, 19.612244897959183 - 3.922448979591837e-39j
    for digits in (9, 10, 11):
        check(prepare(text, ["s", "x", "y", "z", "u"], digits=digits), text, [point])


def test_a_value_that_vanishes_is_zero():
    values, errors = prepare(["B(x,y) - B(y,2)", "Im(B(x,y))"], ["s", "x", "y"]).with_errors(1, 2, 3)
    assert list(values) == [0, 0] and errors.max() < 1e-30


def test_a_light_mass_that_is_set(check):
    text, masses = "M(e,e,x,e,e) + G(x,e,e,e,e)/x", {"e": "0.000511^2"}
    check(prepare(text, ["s", "x"], masses), text, [(15625, 8315), (1e-6, 1e-7)], masses)


def test_values_may_follow_the_arguments(check):
    masses = {"t": "mt^2", "h": "2*t/3"}
    check(prepare("h*B(t,h)", ["s", "mt"], masses), "h*B(t,h)", [(7, 1.1), (7, -1.1)], masses)


def test_decimals_as_two_doubles():
    high, low = [[10.0, 0.4], [0.1, 0.1]], [[0.0, -2.2204460492503132e-17], [-5.551115123125783e-18] * 2]
    values, errors = prepare("B(x,x)", ["s", "x"], digits=15).at_sums(high, low)
    assert abs(values[0] - complex(loopcore.evaluate("B(0.1,0.1)", s=10, digits=20))) <= 2 * errors[0]
    assert numpy.isnan(values[1])  # they cannot show that s is on the threshold


def test_the_portable_code_agrees(monkeypatch, check):
    monkeypatch.setenv("LOOPCORE_BACKEND", "portable")
    text = "log(-s)*S(x,y,z)"
    check(prepare(text, ["s", "x", "y", "z"]), text, [(120, 3, 5, 7), (36, 1, 4, 9)])


@pytest.mark.parametrize("digits", [6, 10, 13])
@pytest.mark.parametrize("text", ["M(x,y,y,x,z)", "M(0,x,y,z,0)", "U(x,y'',z,x)"])
def test_means_of_partial_sums_below_between_and_beyond_the_thresholds(check, text, digits):
    points = [(s, 30, 6, 8) for s in (-40, 3, 16, 30, 90, 300, 50 - 20j)]
    check(prepare(text, ["s", "x", "y", "z"], digits=digits), text, points, path=1)


@pytest.mark.parametrize("sign", [-1, 1])
def test_a_product_whose_imaginary_part_underflows_keeps_its_side(sign):
    """Below the axis B is the complex conjugate."""
    function = prepare("B(1,1)", ["x", "y"], s="x*y")
    above = complex(loopcore.evaluate("B(1,1)", s=8))
    value = function(complex(2.0**303, sign * 1e-300), 2.0**-300)
    assert value == pytest.approx(complex(above.real, sign * above.imag), rel=1e-13)
