import warnings
from decimal import Decimal
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from loopcore.errors import InexactFloatWarning, InputError
from loopcore.notation import Exact, argument, exact, parse_masses, warn_inexact

TENTH = Fraction(1, 10)


@pytest.mark.parametrize(
    "value",
    [
        *("0.1", ".1", "1/10", "1e-1", "1.*^-1", "0.1`30.", " 10^-1 ", "10**(-1)", "Rational[1, 10]"),
        *(0.1, 0.1 + 0j, TENTH, Decimal("0.100"), flint.fmpq(1, 10)),
        *(np.float64(0.1), np.float32(0.1), np.float16(0.1), np.longdouble("0.1"), np.complex64(0.1), np.array(0.1)),
        *(mpmath.mpf("0.1"), mpmath.mpc("0.1"), mpmath.mpf("0.1", dps=80)),
        *(sympy.Rational(1, 10), sympy.Float(0.1), sympy.Float("0.1", 50), sympy.Float("0.1", 3)),
    ],
    ids=repr,
)
def test_every_spelling_of_a_tenth(value):
    assert exact(value) == TENTH


@pytest.mark.parametrize(
    "value",
    [
        *("3-0.06j", "3 - 6/100*I", "3 - 0.06 I", "3-6e-2i", "Complex[3, -0.06]", "(3-0.06j)"),
        *(3 - 0.06j, np.complex64(3 - 0.06j), mpmath.mpc(3, "-0.06"), 3 - sympy.Float(0.06) * sympy.I),
    ],
    ids=repr,
)
def test_every_spelling_of_a_complex_number(value):
    assert exact(value) == Exact(3, Fraction(-6, 100))


def test_whole_numbers_keep_every_digit():
    assert exact(np.uint64(2**64 - 1)) == exact(sympy.Integer(2**64 - 1)) == exact(flint.fmpz(2**64 - 1)) == 2**64 - 1
    assert exact(np.int64(2**62)) * 4 == 2**64


def test_a_decimal_longer_than_pythons_limit_on_ints():
    text = "1." + "7" * 6000
    assert str(exact(text)) == text
    assert exact(Decimal(text)) == exact(text)


@given(st.floats(1e-300, 1e300) | st.integers(-990, 990).map(lambda n: 2.0**n))
def test_an_mpf_of_53_bits_means_what_the_float_means(value):
    assert exact(mpmath.mpf(value)) == exact(value) == Fraction(repr(value))


def test_an_mpf_keeps_the_digits_of_the_callers_precision():
    with mpmath.workdps(60):
        third = mpmath.mpf(1) / 3
        assert 0 < abs(exact(third).re - Fraction(1, 3)) < 1e-60
        assert abs(exact(mpmath.mpf(0.1)).re - Fraction(0.1)) < 1e-60
    assert abs(exact(third).re - Fraction(1, 3)) < 1e-60


@pytest.mark.parametrize(
    "value",
    [
        *("nan", "inf", "-Infinity", "ComplexInfinity", "1+NaN*I", float("nan"), float("inf"), complex(1, np.inf)),
        *(np.float32("nan"), Decimal("NaN"), Decimal("sNaN"), Decimal("-Infinity"), mpmath.nan, mpmath.inf),
        *(mpmath.mpc(1, mpmath.inf), sympy.nan, sympy.oo, -sympy.oo, sympy.zoo),
    ],
    ids=repr,
)
def test_nan_and_infinity_are_refused(value):
    with pytest.raises(InputError, match="^qq: .*finite"):
        exact(value, what="qq")


@pytest.mark.parametrize(
    "value",
    [True, np.True_, sympy.true, None, b"1", [1], np.ones(2), object(), sympy.sqrt(2), "2^0.5", "1/0", "B(1,1)", ""],
    ids=lambda value: type(value).__name__,
)
def test_what_is_not_an_exact_number_is_refused(value):
    with pytest.raises(InputError, match="^s: "):
        exact(value)


def test_symbols_come_from_the_masses():
    masses = parse_masses({"H": "2*T - E", sympy.Symbol("T"): 1.5, "E": "1/2", "m_{t}": sympy.Symbol("H") ** 2})
    assert masses == {"H": Fraction(5, 2), "T": Fraction(3, 2), "E": Fraction(1, 2), "m_t": Fraction(25, 4)}
    assert exact("4 T + I/E", masses) == Exact(6, 2)
    assert (argument("T"), argument(sympy.Symbol("T")), argument("2 T"), argument(0.1)) == ("T", "T", "2*T", TENTH)


@pytest.mark.parametrize(
    ("masses", "message"),
    [
        ({"T": "H"}, "the mass T: the symbol H has no value"),
        ({"T": "H", "H": "T+1"}, "in terms of themselves"),
        ({"T": "nan"}, "the mass T: NaN"),
        ({"T": 1, sympy.Symbol("T"): 2}, "twice"),
        ({"T": "1/(H-1)", "H": 1}, "division by zero"),
        ({"I": 1}, "imaginary unit"),
        ({"2T": 1}, "cannot name a mass"),
        ({3: 1}, "cannot name a mass"),
        ([("T", 1)], "must map names to values"),
    ],
)
def test_bad_masses_are_named(masses, message):
    with pytest.raises(InputError, match=message):
        parse_masses(masses)


def warnings_from(values, digits):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warn_inexact(values, digits)
    return caught


@pytest.mark.parametrize(
    "value", [1 / 3, np.float64(1 / 3), 1 + 1j / 3, mpmath.mpf(1) / 3, 1 + sympy.I * (1 / 3), {"T": 1 / 3}], ids=repr
)
def test_a_long_float_warns_once_and_at_the_caller(value):
    (warning,) = warnings_from([value, value], 30)
    assert warning.category is InexactFloatWarning
    assert warning.filename == __file__


def test_short_floats_exact_numbers_and_modest_requests_do_not_warn():
    assert not warnings_from([0.1, 1e22, 1.2345678901234, np.float32(1 / 3), "0.3333333333333333", Fraction(1, 3)], 40)
    assert not warnings_from([1 / 3], 16)
    assert not warnings_from([mpmath.mpf("1/3", dps=50)], 40)
