"""The second sheet, against closed forms and against Taylor's series from above the axis."""

from fractions import Fraction

import mpmath
import numpy
import pytest

import loopcore
from loopcore.notation import Exact, exact, parse_expression
from loopcore.solve import driver
from loopcore.solve.request import Request
from loopcore.solve.scan import scan_array


def second(text, s, digits=24, **options):
    return driver.results([parse_expression(text)], Request(digits, s=exact(s), sheet=2, **options))[0][0]


@pytest.mark.parametrize("path", [0, 1])
@pytest.mark.parametrize("s", ["10-1j", "10-1e-30j", "10-1e6j", "1e6-1j", "1e30-1e29j", "9+1e-25-2j", "9-1e-25-2j"])
def test_the_bubble_gains_its_discontinuity_to_the_right_of_its_threshold(bubble, s, path):
    number = exact(s)
    z = mpmath.mpc(*(mpmath.mpf(part.numerator) / part.denominator for part in (number.re, number.im)))
    jump = 2j * mpmath.pi * mpmath.sqrt(z - 9) * mpmath.sqrt(z - 1) / z
    result = second("B(1,4)", s, path=path)
    assert abs(result.value - bubble(1, 4, z) - jump * (number.re > 9)) <= result.error


@pytest.mark.parametrize(
    ("integral", "re"),
    [("I5b(1,1,1,16,25)", 20), ("I5b(1,1,1,16,25)", 140), ("M(1,4,4,9,1)", 20), ("S(1-1j,4,0)", 30), ("U(0,1,4,4)", 9)],
)
def test_cauchys_formula_holds_across_the_axis(integral, re):
    """On a small circle about a real point, an analytic function's mean is its value at the centre."""
    centre, points = second(integral, re).value, [re + complex(z) / 4096 for z in (1, 1j, -1, -1j)]
    values = [second(integral, Exact(*map(Fraction, (point.real, point.imag)))).value for point in points]
    assert abs(sum(values) / 4 / centre - 1) < 1e-16


def test_a_complex_threshold_has_its_cut_straight_down():
    """On the first sheet its cut runs to the right, and on the second it does not."""
    threshold = complex((mpmath.sqrt(1 - 1j) + 2) ** 2)
    above, below = (complex(20, threshold.imag + side * 1e-6) for side in (1, -1))
    assert abs(second("B(1-1j,4)", above, 10).value - second("B(1-1j,4)", below, 10).value) < 1e-5
    assert abs(second("B(1-1j,4)", above, 10).value - loopcore.evaluate("B(1-1j,4)", s=below).value) > 1


def test_straight_below_a_threshold_is_a_named_error():
    with pytest.raises(loopcore.PrecisionError, match="straight below a threshold"):
        second("B(1,4)", "9-1j")


def test_nothing_changes_on_and_above_the_axis():
    for s in (60, "60+1j"):
        assert second("S(1,4,9)", s) == loopcore.evaluate("S(1,4,9)", s=s, digits=24)


def test_many_points():
    points = numpy.array([40 + n + side for n in range(4) for side in (1j, -1j)])
    expected = [complex(second("S(1,4,9)", complex(s))) for s in points]
    integral = parse_expression("S(1,4,9)")
    assert scan_array(integral, points, Exact(1), sheet=2) == pytest.approx(expected, rel=1e-13)
    rows = driver.table([integral], list(map(exact, points)), Request(15, sheet=2))
    assert [complex(result) for (result,) in rows] == pytest.approx(expected, rel=1e-14)
