"""How results and rules are shown."""

from fractions import Fraction

import mpmath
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
