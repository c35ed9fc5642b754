import mpmath
import pytest

from loopcore.exact.hypergeometric import unit_sum


@pytest.mark.parametrize("parameters", [(2, -2, 0, 2, 2, 1, 2, 2), (1, 1, 1, -3, 3, 0, 2, 5)])
def test_the_series_in_eps_sums_to_the_function(parameters):
    bits, eps = 120, mpmath.mpf(2) ** -12
    with mpmath.workdps(40):
        a, b, c, d = (n + m * eps for n, m in zip(parameters[::2], parameters[1::2], strict=True))
        found = mpmath.polyval(unit_sum(parameters, 12, bits)[::-1], eps) / 2**bits
        assert abs(found - mpmath.hyp3f2(1, a, b, c, d, 1)) < 1e-30
