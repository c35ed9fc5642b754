"""How results and rules are shown."""

import math
import pickle
from fractions import Fraction

import mpmath
import numpy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from IPython.core.formatters import DisplayFormatter

import loopcore
from loopcore.result import Result, for_programs, for_reading


def result(re, im=0, error="1e-40", digits=5):
    with mpmath.workdps(50):
        return Result("B(1',2)", mpmath.mpc(re, im), mpmath.mpf(error), digits)


@pytest.mark.parametrize(
    ("shown", "text"),
    [
        (result("1.234567", "-0.0123456"), "1.2346 - 0.0123j +/- 6e-5"),
        (result("1.234567", "1e-9"), "1.2346 +/- 4e-5"),
        (result("1.234567e20"), "1.2346e+20 +/- 4e+15"),
        (result("-1.234567e-20"), "-1.2346e-20 +/- 4e-25"),
        (result("1.234567", error="0.011"), "1.23 +/- 2e-2"),
        (result(0, error=0), "0 +/- 0"),
    ],
)
def test_only_the_digits_that_hold(shown, text):
    assert str(shown) == text


@given(st.integers(-(2**150), 2**150), st.integers(-(2**150), 2**150), st.integers(-3000, 3000), st.integers(1, 40))
def test_the_printed_error_covers_the_rounding(re, im, exponent, digits):
    with mpmath.workdps(50):
        exact = Result("", mpmath.mpc(mpmath.ldexp(re, exponent), mpmath.ldexp(im, exponent)), mpmath.mpf(0), digits)
    re, im = (part * Fraction(2) ** exponent for part in (re, im))
    for text in (for_reading(exact), for_programs(exact)):
        assert (Fraction(text.re) - re) ** 2 + (Fraction(text.im) - im) ** 2 <= Fraction(text.error) ** 2
    assert Fraction(text.error) ** 2 <= (re**2 + im**2) / 100**digits


def test_more_digits_than_python_prints_of_an_integer():
    with mpmath.workdps(5010):
        third = Result("", mpmath.mpc(1) / 3, mpmath.mpf("1e-5005"), 5000)
    assert for_reading(third).re == "0." + "3" * 5000


def test_in_a_notebook():
    def shown(value):
        return DisplayFormatter().format(value)[0]

    one = result("1.5", "-2")
    assert shown(one)["text/plain"] == f"B(1',2) = {one}"
    assert "B(1&prime;,2) = 1.5000 &minus; 2.0000" in shown(one)["text/html"]
    assert shown({-1: one})["text/plain"] == f"{{-1: B(1',2) = {one}}}"
    assert r"\mathbf{J}_{4}" in shown(loopcore.reduce("I4(w'',x,y,z)", bold=True))["text/latex"]


def test_arithmetic_keeps_the_digits_and_carries_the_errors():
    a, b = loopcore.evaluate(["B(0,0)", "A(3)"], s=2, digits=40)
    found = [
        a + b,
        2 - a,
        a * b / 3,
        0.1 * a,
        1 / a,
        a**2,
        b**0.5,
        2**b,
        -a,
        abs(a),
        a.real,
        a.imag,
        a.conjugate(),
        sum([a, b]),
    ]
    with mpmath.workdps(70):
        x, y = 2 - mpmath.log(2) + 1j * mpmath.pi, 3 * mpmath.log(3) - 3
        expected = [
            x + y,
            2 - x,
            x * y / 3,
            x / 10,
            1 / x,
            x**2,
            y**0.5,
            2**y,
            -x,
            abs(x),
            x.real,
            x.imag,
            x.conjugate(),
            x + y,
        ]
        for result, value in zip(found, expected, strict=True):
            assert abs(result.value - value) <= result.error <= abs(value) / 10**result.digits
            assert result.digits >= 38


def test_a_difference_has_only_the_digits_that_are_left():
    difference = result("1.00001", error="1e-10", digits=9) - result(1, error="1e-10", digits=9)
    assert (difference.digits, str(difference)) == (4, "0.000010000 +/- 3e-10")
    with pytest.raises(loopcore.PrecisionError):
        1 / (result(1) - result(1))


def test_a_result_is_a_number_to_python_numpy_and_mpmath():
    z, x = result("1.5", "-2"), result("0.25")
    assert float(abs(z)) == 2.5 and round(x, 1) == 0.2 and x == 0.25 and 0 < x < 1 and max(x, z.real) == 1.5
    assert numpy.array([z, x]).tolist() == [1.5 - 2j, 0.25] and numpy.array([z, x]).dtype == complex
    assert numpy.sqrt(x) == 0.5 and (z * numpy.ones(2)).tolist() == [1.5 - 2j] * 2 and numpy.isclose(z, 1.5 - 2j)
    assert mpmath.sqrt(x) == mpmath.mpf(x) * 2 == 0.5 and mpmath.mpmathify(z) == mpmath.mpf(1) * z == 1.5 - 2j
    assert math.sqrt(x) == 0.5 and z == pytest.approx(1.5 - 2j) and pickle.loads(pickle.dumps(z)) == z
    with pytest.raises(TypeError, match="complex"):
        float(z)


@pytest.mark.parametrize("specification", [".3f", "+12.2e", ">14.4g", "10", "e", "*<20.1f"])
def test_format_is_that_of_a_float_or_a_complex(specification):
    assert format(result("1.5", "-2"), specification) == format(1.5 - 2j, specification)
    assert format(result("0.25"), specification) == format(0.25, specification)


def test_format_has_all_the_digits():
    assert f"{loopcore.evaluate('Pi', digits=30):.25f}" == "3.1415926535897932384626434"
    assert (
        f"{loopcore.evaluate('10*I*Pi + 1', digits=30):.19e}" == "1.0000000000000000000e+00+3.1415926535897932385e+01j"
    )
