"""A topology that stores equations is solved by parts where those do not serve."""

from contextlib import nullcontext

import pytest
import solvers

import loopcore
from loopcore.solve.by_parts import driver as solver_by_parts

NEARBY = {
    "I6mc(1',1,1,1,1,1)": "I6mc(1',1+1e-13,1+3e-13,1+7e-13,1+2e-13,1+5e-13)",
    "I6mc(1,1,2,3,0,0)": "I6mc(1,1+1e-14,2,3,1e-14,2e-14)",
    "I6ms(1,1,4,1,1,1)": "I6ms(1,1+1e-13,4+3e-13,1+7e-13,1+2e-13,1+5e-13)",
}
"""Where no stored equations serve, those for generic masses do so close by."""


@pytest.mark.parametrize(
    ("text", "s", "by_parts"),
    [
        pytest.param("I6ms(1,3,5,7,2,2)", 70, False, id="generic"),
        pytest.param("I6mc(1,3,3,1,2,2')", "9-2j", False, id="a prime", marks=pytest.mark.slow),
        pytest.param("I6mc(1,1,1,1,0,0)", 3, False, id="a special system"),
        pytest.param("I6mc(1,1,2,2,1,1)", 0, False, id="s = 0"),
        pytest.param("I6mc(1',1,1,1,1,1)", 3, True, id="a prime on a mass that is fixed", marks=pytest.mark.slow),
        pytest.param("I6mc(1,2,1,2,1,1')", 4, True, id="a prime on a threshold"),
        pytest.param("I6mc(1,1,2,3,0,0)", 3, True, id="no system", marks=pytest.mark.slow),
        pytest.param("I6ms(1,1,4,1,1,1)", 3, True, id="degenerate", marks=pytest.mark.slow),
        pytest.param("I6mc(1,1+1e-9,1,2,1,2)", 3, True, id="a distant singular point", marks=pytest.mark.slow),
    ],
)
def test_either_way_gives_the_same(text, s, by_parts):
    with solvers.without("by parts"), pytest.raises(solvers.WrongSolver) if by_parts else nullcontext():
        loopcore.evaluate(text, s=s, digits=8)
    with solvers.only("by parts"):
        found = loopcore.evaluate(text, s=s, digits=8)
    with solvers.only("stored"):
        expected = loopcore.evaluate(NEARBY.get(text, text), s=s, digits=10)
    assert abs(found.value - expected.value) <= found.error + expected.error + 1e-10 * (text in NEARBY)


def test_stored_equations_serve_where_the_solver_by_parts_refuses(monkeypatch):
    expected = loopcore.evaluate("I6mc(1,2,1,2,1,1')", s=5, digits=8)
    monkeypatch.setattr("loopcore.solve.choice.goes_by_parts", lambda *_: True)
    monkeypatch.setattr(solver_by_parts, "MAX_DIGITS", 5)
    assert loopcore.evaluate("I6mc(1,2,1,2,1,1')", s=5, digits=8).value == expected.value
    with pytest.raises(loopcore.InputError, match="at most 5"):
        loopcore.evaluate("I7ms(1,2,1,2,1,1,1)", s=5, digits=8)


def test_seventy_decades_below_a_heavy_line():
    """Far below its one mass, this kite is a quadratic in ln(-s). Stored equations gave the three nearer values."""
    first, second, third = 2.17110081418494e-117, 4.84507572035408e-117, 8.57943024861890e-117
    expected = third + 3 * (third - second) + 6 * (third - 2 * second + first)
    assert abs(loopcore.evaluate("M(1e40'',0,0,0,0)", s="-1e-30").value / expected - 1) < 1e-13


def test_a_large_system_with_a_wide_gap(monkeypatch):
    """Stored equations gave this value, in a minute."""
    monkeypatch.setattr("loopcore.solve.stored.driver.solve", None)
    found = loopcore.evaluate("M(324/1225,4e-32'',4e-30,9/15625,1/144e26')", s="5.76e-34", digits=12)
    assert complex(found) == pytest.approx(-2.063787926782e63, rel=1e-12)


def test_masses_that_nearly_agree_go_by_parts():
    with solvers.without("by parts"), pytest.raises(solvers.WrongSolver):
        loopcore.evaluate("I6mc(2,1+1e-30,1e-10,1e-18,1e-2,1)", s="0.9999999", digits=8)
