import pytest
import sympy

from loopcore import InputError
from loopcore.exact.number import Exact
from loopcore.exact.ratio import Field

FIELD = Field(["eps", "I"])
EPS = FIELD.symbol("eps")


@pytest.mark.parametrize("power", [-3, -1, 0, 2, 5])
def test_the_laurent_series_is_sympys(power):
    ratio = ((EPS + FIELD.number(Exact(2, -1))) / (EPS * (EPS * 3 - 1))) ** power
    eps = sympy.Symbol("eps")
    regular = ((eps + 2 - sympy.I) / (3 * eps - 1)) ** power
    assert ratio.valuation("eps") == -power
    for n, found in enumerate(ratio.coefficients("eps", 4)):
        assert (regular.diff(eps, n).subs(eps, 0) / sympy.factorial(n)).as_real_imag() == (found.re, found.im)


@pytest.mark.parametrize(("constant", "power"), [(1, 2001), (1, -2001), (9**999, 999)], ids=range(3))
def test_a_runaway_power_is_refused(constant, power):
    with pytest.raises(InputError, match="too large"):
        (EPS + constant) ** power
