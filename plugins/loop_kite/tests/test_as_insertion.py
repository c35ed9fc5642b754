"""I6m and I7m against a quadrature over M. That uses none of their equations or boundary values."""

import mpmath
import pytest

import loopcore

T, W, KITE, PP = 4, 6, "3,5,7,9,2", 1


def averaged(kk, pp):
    """1/((k-p)^2 + T), averaged over the directions of k."""
    return 2 / (kk + pp + T + mpmath.sqrt((kk - pp) ** 2 + 2 * T * (kk + pp) + T * T))


@pytest.mark.parametrize("digits", [10, pytest.param(30, marks=pytest.mark.slow)])
def test_three_loops_by_quadrature(digits):
    """The trapezoidal rule in ln(k^2) converges exponentially."""
    with mpmath.workdps(2 * digits + 10):
        step = mpmath.mpf(5) / (digits + 2)
        reach = int(2.5 * (digits + 2) / step)
        nodes = [mpmath.exp(n * step) for n in range(-reach // 2, reach)]
        if digits <= 15:
            kites = loopcore.scan(f"M({KITE})", s=[-float(kk) for kk in nodes])
        else:
            kites = [loopcore.evaluate(f"M({KITE})", s=-kk, digits=digits + 1).value for kk in nodes]
        weighted = [(kk, step * kk**2 * kite) for kk, kite in zip(nodes, kites, strict=True)]
        change = mpmath.fsum(weight * (averaged(kk, PP) - averaged(kk, 0)) for kk, weight in weighted)
        whole = mpmath.fsum(weight * averaged(kk, PP) / (kk + W) for kk, weight in weighted)

        six, seven = loopcore.evaluate([f"I6m({T},{KITE})", f"I7m({T},{W},{KITE})"], s=-PP, digits=digits + 4)
        at_rest = loopcore.evaluate(f"I6m({T},{KITE})", s=0, digits=digits + 4)
        assert abs((six.value - at_rest.value) / change - 1) < 10**-digits
        assert abs(seven.value / whole - 1) < 10**-digits
