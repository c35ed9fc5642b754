from fractions import Fraction

import mpmath
import pytest
from flint import fmpq

from loopcore import LoopError
from loopcore.exact.ball import as_fraction
from loopcore.models.vacuum import Number, exactly


def recognized(value):
    with mpmath.workdps(26):
        number = as_fraction(value())
    return exactly([(fmpq(1), Number(fmpq(number.numerator, number.denominator), 1e-23))])


def test_a_counterterm_is_rational_but_for_zeta_of_three():
    assert recognized(lambda: mpmath.mpf(0)) == (0, 0)
    assert recognized(lambda: mpmath.mpf(-12345) / 864) == (Fraction(-12345, 864), 0)
    assert recognized(lambda: (1249 - 160 * mpmath.zeta(3)) / 81) == (Fraction(1249, 81), Fraction(-160, 81))
    for rest in lambda: mpmath.pi**2 / 12, lambda: mpmath.log(2), lambda: 1 + mpmath.pi / 10**12:
        with pytest.raises(LoopError, match="fails to cancel"):
            recognized(rest)
