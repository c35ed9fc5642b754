"""Inputs of kinds that have broken other loop libraries, and input that must be refused."""

import warnings

import mpmath
import numpy as np
import pytest
from mpmath import log, mpf, pi, sqrt

import loopcore
from loopcore import DivergentIntegral, InputError, UnknownTopology, evaluate, laurent, scan


@pytest.mark.parametrize(
    ("integral", "s", "expected"),
    [
        ("B(30276,30276)", 15625, lambda: mpf("-10.227298944401930476")),
        ("B(30276,30276-1e-40j)", 15625, lambda: mpf("-10.227298944401930476")),
        ("B(1,1)", 8, lambda: mpf("0.75354951971953897321") + 1j * pi / sqrt(2)),
        ("B(0,1)", 0, lambda: 1),
        ("B(0,1)", 1, lambda: 2),
        ("B(1,4)", 1, lambda: 2 - 2 * log(4)),
        ("B(1,4)", 9, lambda: 2 - 2 * log(4) / 3),
    ],
)
def test_bubbles(integral, s, expected):
    found = evaluate(integral, s=s, digits=20)
    with mpmath.workdps(40):
        assert abs(found.value - expected()) <= 1e-19 * abs(expected())
        assert found.error <= 1e-20 * abs(found.value)


@pytest.mark.parametrize("integral", ["S(0,0,0)", "I4(0,0,0,0)"])
def test_no_scale_gives_zero(integral):
    found = evaluate(integral, s=0, digits=24)
    assert found.value == 0
    assert found.error <= 1e-24


@pytest.mark.parametrize(("integral", "s"), [("B(0,0)", 0), ("T(0,1,1)", 0), ("T(0,1,1)", 7), ("B(1',1)", 4)])
def test_a_divergence_is_named(integral, s):
    with pytest.raises(DivergentIntegral) as caught:
        evaluate(integral, s=s)
    assert integral in str(caught.value)


def test_equal_masses_are_continuous_across_their_threshold():
    below, on, above = (evaluate("I4(1,1,1,1)", s=s, digits=24) for s in ("16-1e-30", 16, "16+1e-30"))
    assert below.value.imag == 0
    assert abs(below.value - on.value) <= below.error + on.error + 1e-28
    assert abs(above.value - on.value) <= above.error + on.error + 1e-28


def test_equal_masses_on_their_pseudo_threshold():
    with mpmath.workdps(40):
        assert abs(evaluate("I4(1,1,1,1)", s=4, digits=24).value - mpf("-1.32191872115004886020977548479")) < 2e-24


def test_equal_masses_far_above_threshold_are_nearly_massless():
    massive, massless = evaluate(["I4(1,1,1,1)", "I4(0,0,0,0)"], s=1e12, digits=24)
    assert 1e-12 < abs(massive.value / massless.value - 1) < 1e-8


@pytest.mark.parametrize(
    ("x", "y", "s"),
    [
        (-1, 2, 3 + 2j),
        (-1, -4, -9 + 1j),
        (1 - 1j, 2, 30),
        (1 - 1j, 2 - 0.5j, -3 - 2j),
        (1 - 1j, 2 - 0.5j, 30 - 1j),  # between the real axis and the cut
        (1, 4, 30 - 1j),
    ],
)
def test_complex_and_negative_masses_are_on_the_sheet_of_the_feynman_parameter(x, y, s):
    """No threshold's cut lies between any of these s and the upper half plane."""
    with mpmath.workdps(20):
        # Turned, so that the logarithm's own cut is out of the way.
        turn = mpmath.expj(-1 if s.imag < 0 and not x.imag else 1)
        zeros = ((s - x + y + sign * sqrt((s - x + y) ** 2 - 4 * s * y)) / (2 * s) for sign in (1, -1))
        pieces = sorted({0, 1, *(zero.real for zero in zeros if 0 < zero.real < 1)})
        expected = log(turn) - mpmath.quad(lambda t: log((t * x + (1 - t) * y - t * (1 - t) * s) * turn), pieces)
        assert abs(evaluate("B(x,y)", s=s, masses={"x": x, "y": y}).value - expected) < 1e-14


@pytest.mark.parametrize("side", [1, -1])
def test_a_prime_beside_its_threshold_has_the_divergent_term(side):
    """B(1,4) holds -pi sqrt(-Delta) / s, with Delta = (s - 9) (s - 1) and d Delta / dx = -24."""
    found = evaluate("B(1',4)", s=f"9 + ({side})*1e-30", digits=12)
    assert abs(found.value * sqrt(8e-30) / (4 * pi / 3) - (-1j if side > 0 else -1)) < 1e-12


@pytest.mark.parametrize(
    ("integral", "limit"),
    [
        ("I4(1e30,1,2,3)", "I4(1e30,0,0,0)"),
        ("I5b(1e-30,1,2,3,4)", "I5b(0,1,2,3,4)"),
        ("I5c(1,2,1e-30,3,4)", "I5c(1,2,0,3,4)"),
        ("I5a(1,1+1e-30,1+2e-30,1,1)", "I5a(1,1,1,1,1)"),
    ],
)
def test_a_ratio_of_1e30_is_near_its_limit(integral, limit):
    near, at = (evaluate(what, s=5, digits=20) for what in (integral, limit))
    assert abs(near.value - at.value) <= near.error + at.error + 1e-25 * abs(at.value)


@pytest.mark.parametrize(
    ("barred", "light"), [("Tbar(0,1,2)", "Tbar(1e-20,1,2)"), ("Fbar(0,1,2,3)", "Fbar(1e-20,1,2,3)")]
)
def test_the_barred_integrals_are_finite_at_zero_mass(barred, light):
    assert abs(evaluate(barred, s=3).value - evaluate(light, s=3).value) < 1e-13


def test_a_float_is_its_shortest_decimal():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        from_float = evaluate("B(x,1)", masses={"x": 0.1}, s=0.3, digits=40)
    assert from_float.value == evaluate("B(1/10,1)", s="3/10", digits=40).value


def test_long_floats_warn_once():
    with pytest.warns(UserWarning, match="fewer digits") as caught:
        evaluate(["B(x,y)", "2*A(x)"], masses={"x": 1 / 3, "y": 2 / 3}, s=np.pi, digits=20)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("function", [evaluate, laurent])
@pytest.mark.parametrize(
    ("integral", "options", "message"),
    [
        ("I4(1,2,3)", {}, r"takes 4 .*I4\(w,x,y,z\)"),
        ("B()", {}, "takes 2"),
        ("B(x,1)", {}, "symbol x has no value"),
        ("B(1,1)", {"s": "H"}, "symbol H has no value"),
        ("B(nan,1)", {}, "finite"),
        ("B(x,1)", {"masses": {"x": float("inf")}}, "finite"),
        ("B(1,1)", {"s": float("nan")}, "finite"),
        ("B(1+1e-40j,1)", {}, "i0"),
        ("B(9^9^9,1)", {}, "too large"),
        ("B(1,1)", {"s": "1e999999999"}, "exponents"),
        ("B(1" + "'" * 9 + ",1)", {}, "8 primes"),
        *(("B(1,1)", {"qq": qq}, "qq") for qq in (0, -1, 1j, "1-1e-30j", float("inf"), None)),
        *(("B(1,1)", {"digits": digits}, "digits") for digits in (0, -3, 10**9, 2.5, "20", True, None)),
        ("2*B(1,1)", {"digits": 10**9}, "digits"),
        ("B(1,1)", {"s": [1, 2]}, "scan"),
        (None, {}, "NoneType"),
        (b"B(1,1)", {}, "bytes"),
        ("", {}, "expected"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_bad_input_says_what_to_change(function, integral, options, message):
    with pytest.raises(InputError, match=message):
        function(integral, **options)


@pytest.mark.parametrize("order", [10**9, -(10**9), 1.5, "2", None])
@pytest.mark.parametrize("what", ["B(1,1)", "B(1,1)/eps"])
def test_a_bad_order_is_refused(what, order):
    with pytest.raises(InputError, match="order"):
        laurent(what, order=order)


@pytest.mark.parametrize("s", [[1, float("nan")], [float("inf")], [1e308], [None]])
def test_scan_refuses_bad_points(s):
    with pytest.raises(InputError):
        scan("B(1,1)", s=s)


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(UnknownTopology, match="Did you mean I5a") as caught:
        evaluate("i5A(1,2,3,4,5)")
    assert all(name in str(caught.value) for name in loopcore.topologies())


@pytest.mark.parametrize("unit", ["1e300", "1e-300"])
def test_the_ends_of_the_range_of_exponents(unit):
    found = evaluate("I4(u,2*u,3*u,4*u)", s="5*u", qq="u", masses={"u": unit})
    with mpmath.workdps(30):
        assert abs(found.value / mpf(unit) ** 2 / evaluate("I4(1,2,3,4)", s=5).value - 1) < 2e-15


def test_the_widest_ratio_of_masses():
    found = evaluate("B(1e300,1e-300)", s=0)
    with mpmath.workdps(30):
        assert abs(found.value - (1 - 300 * log(10))) <= found.error + 1e-25


def test_eight_primes():
    found = evaluate("B(1'''',1'''')", s=0, digits=30)
    assert abs(found.value - 8) <= found.error <= 8e-30  # 7! times the integral of t^4 (1-t)^4


@pytest.mark.slow
def test_a_thousand_digits():
    found = evaluate("B(1,1)", s=1, digits=1000)
    with mpmath.workdps(1100):
        assert abs(found.value - (2 - pi / sqrt(3))) <= found.error <= mpf(10) ** -1000
