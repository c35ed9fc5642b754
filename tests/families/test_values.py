"""The values of other programs' integrals, against closed forms and identities in the Minkowski metric."""

from pathlib import Path

import mpmath
import pytest

import loopcore
from loopcore.families import read_table

SET_UPS = Path(__file__).with_name("set_ups")
MASSES = {"m": 2, "m2": 3}


def series(text, **options):
    found = loopcore.laurent(text, **{"s": 10, "masses": MASSES, "digits": 12, **options})
    return {power: complex(result) for power, result in found.items() if result.value}


def expanded(function, pole):
    """Through eps^0."""
    with mpmath.workdps(20):
        regular = mpmath.taylor(lambda eps: eps**pole * function(eps), 0, pole, singular=True)
    return pytest.approx({n - pole: complex(c) for n, c in enumerate(regular)}, rel=1e-11)


def tadpole(eps, x):
    """The integral of d^dk / (i pi^(d/2)) over k^2 - x."""
    return -mpmath.gamma(eps - 1) * x ** (1 - eps)


def bubble(eps, s):
    """The same for two massless lines, at s + i0."""
    power = mpmath.exp(-eps * (mpmath.log(s) - 1j * mpmath.pi))
    return mpmath.gamma(eps) * mpmath.gamma(1 - eps) ** 2 / mpmath.gamma(2 - 2 * eps) * power


def test_the_two_measures():
    text, options = "sun[1,1,0,0,0]", {"families": SET_UPS, "qq": 7}
    assert series(text, measure="plain", **options) == expanded(lambda eps: tadpole(eps, 3) ** 2, 2)
    factor = mpmath.exp(mpmath.euler) * 7
    assert series(text, **options) == expanded(lambda eps: (factor**eps * tadpole(eps, 3)) ** 2, 2)


@pytest.mark.parametrize("measure", ["paper", "plain"])
def test_tarcers_own_measure(measure):
    options = {"measure": measure, "qq": 7}
    assert series("TAI[D, 0, {{1, m}}]", **options) == expanded(lambda eps: 1j * tadpole(eps, 4), 1)
    assert series("TBI[D, SPD[p, p], {{1, 0}, {1, 0}}]", **options) == expanded(lambda eps: 1j * bubble(eps, 10), 1)
    both = "TFI[d, pp, {{1, 0}, {1, Sqrt[m2]}, 1, 0, 0}]"
    assert series(both, **options) == expanded(lambda eps: -bubble(eps, 10) * tadpole(eps, 3), 2)


@pytest.mark.parametrize(
    ("tarcer", "named"),
    [
        ("TJI[D, s, {{1, 1}, {2, 2}, {1, 3}}]", "S(1,4',9)"),
        ("TJI[D, 0, {{1, 1}, {1, 2}, {1, 3}}] + TKI[D, {{1, 1}, {1, 2}, {1, 3}}]", "2*I(1,4,9)"),
        ("TVI[D, s, {{1, 1}, {1, 2}, {1, 3}, {1, 4}}]", "-U(4,16,1,9)"),
        ("TFI[D, s, {{1, 1}, {1, 2}, {1, 3}, {1, 4}, {1, 5}}]", "M(1,4,9,16,25)"),
        # k1^2 cancels a line, and 2 p.k2 = k2^2 - (k2 - p)^2 + p^2.
        ("TFI[D, s, {1,0,0,0,0}, {{1, 0}, {1, 2}, {1, 3}, 0, {1, 5}}]", "S(4,9,25)"),
        ("TFI[D, s, {0,0,0,1,0}, {{1, 1}, {1, 2}, 0, {1, 2}, 0}]", "s/2*A(1)*B(4,4)"),
    ],
)
def test_tarcers_lines(tarcer, named):
    assert series(tarcer) == pytest.approx(series(named, measure="plain"), rel=1e-11)


def test_both_sides_of_each_rule_of_a_table(tmp_path):
    """These follow from the signs, from scaling, from a symmetry, and from averages over directions."""
    (tmp_path / "rules.m").write_text(
        """{
        kite[1,1,1,0,0] -> opposite[1,1,1,0,0]*(-1),
        kite[2,1,0,0,0] -> + kite[1,1,0,0,0]*((d-2)/(2*m^2)),
        kite[1,1,-1,0,0] -> + kite[1,1,0,0,0]*(pp+m^2),
        sun[1,1,1,-1,0] -> + sun[1,1,1,0,-1]*2 - sun[1,1,1,0,0]*m2,
        sun[1,1,0,-2,0] -> + sun[1,1,0,0,0]*(m2^2+4*m2*pp/d)
        }"""
    )
    for left, right in read_table(tmp_path / "rules.m"):
        found = series(left, families=SET_UPS)
        assert found and found == pytest.approx(series(right, families=SET_UPS), rel=1e-11)


def test_a_finite_integral_in_every_program():
    requests = {
        "kite(1,1,1,1,1)": SET_UPS / "config",
        "-GLI[opposite,{1,1,1,1,1}]": SET_UPS / "feyncalc.m",
        "G[2,{1,1,1,1,1}]": [SET_UPS / "fire.m", SET_UPS / "fire.config"],
        "j[kite,1,1,1,1,1]": SET_UPS / "litered.m",
    }
    expected = -complex(loopcore.evaluate("M(4,3,0,4,0)", s=10))
    for text, families in requests.items():
        assert complex(loopcore.evaluate(text, s=10, masses=MASSES, families=families)) == pytest.approx(expected)
