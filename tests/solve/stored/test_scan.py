from fractions import Fraction

import mpmath
import numpy
import pytest

import loopcore
from loopcore.notation import Exact, parse_expression
from loopcore.solve import driver
from loopcore.solve.request import Request
from loopcore.solve.scan import scan_array, scan_pairs


def relative_errors(integral, points, values):
    exact = [complex(loopcore.evaluate(integral, s=complex(s), digits=14)) for s in points]
    return abs(values / numpy.array(exact) - 1)


@pytest.mark.parametrize("integral", ["I5b(1,4',9,16,25)", "S(0,4,16)", "B(1-1j,-2)", "I(1,2,3)"])
def test_points_of_every_kind_in_any_order(integral):
    special = [0, 4, 16, 36, 36, 196, 36 + 1e-9, 36 - 1e-9, 36 + 1e-9j, 50 + 3j, 50 - 3j, -1e5, 1e9]
    points = numpy.concatenate([numpy.linspace(-20, 250, 136), special])
    order = numpy.random.default_rng(0).permutation(len(points))
    values = loopcore.scan(integral, points[order])[numpy.argsort(order)]
    checked = [*range(0, 136, 9), *range(136, len(points))]
    assert relative_errors(integral, points[checked], values[checked]).max() < 1e-13


def test_the_transports_do_not_grow_with_the_points(transports):
    """One for each side of each threshold, and one for the vacuum values."""
    values = loopcore.scan("I5b(1,3',5,7,9)", numpy.linspace(0, 150, 50_000))
    assert len(transports) == 5
    assert not values[:8000].imag.any() and values[8300:].imag.all()


def test_forty_decades(transports):
    points = numpy.logspace(-20, 20, 400)
    values = loopcore.scan("S(0,0,3)", points)
    assert len(transports) < 20
    assert relative_errors("S(0,0,3)", points[::21], values[::21]).max() < 1e-13


def test_the_shape_is_kept():
    values = loopcore.scan("B(1,2)", [[1, "1/2"], [7.5, 2j]])
    assert (values.shape, values.dtype) == ((2, 2), numpy.complex128)
    assert values[0, 1] == pytest.approx(complex(loopcore.evaluate("B(1,2)", s="1/2")), rel=1e-13)
    assert loopcore.scan("B(1,2)", []).shape == (0,)


def test_a_bad_point_is_a_named_error():
    with pytest.raises(loopcore.DivergentIntegral, match="s = 4"):
        loopcore.scan("B(1',1)", numpy.linspace(0, 8, 9))
    with pytest.raises(loopcore.InputError, match="NaN"):
        loopcore.scan("B(1,1)", numpy.array([1.0, numpy.nan]))


def test_an_infinite_point_may_be_nan():
    values = scan_array(parse_expression("B(1',1)"), numpy.linspace(0, 8, 9), Exact(1), nan_if_infinite=True)
    assert list(numpy.flatnonzero(numpy.isnan(values))) == [4]


@pytest.mark.skipif(numpy.finfo(numpy.longdouble).nmant < 63, reason="long double is no wider than double here")
@pytest.mark.parametrize(("backend", "text", "ds"), [("", "I5b(1,3',5,7,9)", 0), ("flint", "B(1,2)", 1)])
def test_pairs_of_doubles_hold_15_digits(monkeypatch, backend, text, ds):
    points = [Fraction(3 * n, 10) for n in range(1, 500)]
    s_high = numpy.array([float(s) for s in points])
    s_low = numpy.array([float(s - Fraction(float(s))) for s in points])
    with monkeypatch.context() as patch:
        patch.setenv("LOOPCORE_BACKEND", backend)
        high, low, errors = scan_pairs(parse_expression(text), s_high, s_low, Exact(1), 15, ds)
    assert numpy.isnan(high).sum() < 10
    for i in numpy.flatnonzero(~numpy.isnan(high))[::40]:
        expected = loopcore.evaluate(text, s=points[i], digits=25, ds=ds).value
        assert abs(mpmath.mpc(high[i]) + mpmath.mpc(low[i]) - expected) <= errors[i] <= 1e-15 * abs(expected)


@pytest.mark.skipif(numpy.finfo(numpy.longdouble).nmant < 63, reason="long double is no wider than double here")
def test_a_few_points_that_fall_short_share_a_second_path():
    points = numpy.linspace(0, 150, 3000).astype(complex)
    high, _, errors = scan_pairs(parse_expression("I5b(1,3',5,7,9)"), points, 0 * points, Exact(1), 15)
    assert (errors <= 1e-15 * abs(high)).all()


def test_many_points_share_a_derivative():
    rows = driver.table([parse_expression("S(1,2,3)")], list(map(Exact, range(20, 30))), Request(20, ds=1))
    assert abs(rows[5][0].value - loopcore.evaluate("S(1,2,3)", s=25, ds=1, digits=22).value) < 1e-19


@pytest.mark.parametrize("integral", ["I5b(1,3',5,7,9)", "S(1-1j,4,16)", "M(0,1,4,1,9)"])
def test_the_second_sheet_is_shared_on_each_side_of_a_cut(agree, integral):
    """The line passes under each threshold, and the last points lie on both sides of the axis."""
    points = [Exact(Fraction(k, 12), -3) for k in range(1, 1200, 14)] + [
        Exact(60, Fraction(k, 4)) for k in range(-4, 3)
    ]
    found = driver.table([parse_expression(integral)], points, Request(16, sheet=2))
    for s, (value,) in zip(points, found, strict=True):
        agree(value, loopcore.evaluate(integral, s=s, sheet=2, digits=16))


def test_a_cluster_on_the_second_sheet_takes_one_transport(transports):
    points = [Exact(20 + Fraction(k, 4), Fraction(k * k % 5 - 3, 4)) for k in range(-5, 6)]
    driver.table([parse_expression("B(1,2)")], points, Request(16, sheet=2))
    assert len(transports) == 1
