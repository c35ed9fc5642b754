"""Balls and series, against exact arithmetic and mpmath."""

import operator
from fractions import Fraction
from functools import partial
from random import Random

import flint
import mpmath
import pytest

from loopcore.exact import series
from loopcore.exact.arb import Precision
from loopcore.exact.ball import Ball, UnresolvedDenominator, magnitude, zeta
from loopcore.notation import Exact


def distance(ball, number):
    """log2 of it."""
    difference = Exact(ball.re, ball.im) * Fraction(2) ** ball.exponent - number
    return Ball.of(difference, 60).size


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_a_result_contains_the_value_and_is_not_much_wider(operation):
    rng = Random(0)

    def draw():
        parts = (Fraction(rng.randint(1, 999), rng.randint(1, 999)) * rng.choice([1, -1]) for _ in range(2))
        return Exact(next(parts), next(parts) * rng.randint(0, 1)) * Fraction(10) ** rng.choice([0, 0, 400, -400])

    for _ in range(200):
        a, b = draw(), draw()
        ball, exact = operation(Ball.of(a, 100), Ball.of(b, 100)), operation(a, b)
        scale = max(magnitude(a), magnitude(b)) if operation in (operator.add, operator.sub) else magnitude(exact)
        assert distance(ball, exact) <= ball.error < scale - 100


def test_a_denominator_that_may_be_zero_is_refused():
    third = Ball.of(Exact(Fraction(1, 3)), 50)
    with pytest.raises(UnresolvedDenominator):
        third / (third * 3 - Ball(1))


def test_to_mpmath_and_back():
    number = Exact(Fraction(-1, 3), Fraction(1, 7 * 10**20))
    ball = Ball.from_mpmath(*Ball.of(number, 200).to_mpmath(120))
    assert distance(ball, number) <= ball.error < -118


def test_a_function_of_flint_ignores_the_global_precision():
    with flint.ctx.workprec(5):
        ball = Precision(200).apply(flint.acb.log, Ball.of(Exact(Fraction(-1, 3)), 200))
        assert flint.ctx.prec == 5
        with pytest.raises(ZeroDivisionError):
            Precision(200).call(flint.acb_mat(1, 1).inv)
        assert flint.ctx.prec == 5
    with mpmath.workprec(300):
        value, error = ball.to_mpmath(300)
        assert abs(value - mpmath.log(-mpmath.mpf(1) / 3)) <= error < 2.0**-195


@pytest.mark.parametrize("kind", [Fraction, flint.fmpq])
def test_a_quotient_undoes_a_product(kind):
    a, b = [kind(n, 7) for n in (0, 1, -3)], [kind(n, 5) for n in (2, 0, 1, 4)]
    assert series.quotient(series.product(a, b, 6), b, 8) == [*a, 0, 0, 0, 0, 0]


def test_gamma_against_mpmath():
    slope = series.gamma_slope({1: 2, -2: -1}, partial(zeta, bits=100), 7)
    found = series.exponential(slope, Ball(1), 7)
    with mpmath.workdps(50):
        expected = mpmath.taylor(
            lambda e: mpmath.gamma(1 + e) ** 2 / mpmath.gamma(1 - 2 * e) * mpmath.exp(4 * e * mpmath.euler), 0, 6
        )
        for ball, value in zip(found, expected, strict=True):
            assert abs(ball.to_mpmath(150)[0] - value) < 1e-27
