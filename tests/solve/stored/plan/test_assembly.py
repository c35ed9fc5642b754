"""From a request to one system: what is shared, what is infinite, and what is read from files."""

from pathlib import Path

import attrs
import mpmath
import pytest

import loopcore
from loopcore.plugin import System
from loopcore.topology.registry import override

STORED = Path(__file__).parent / "stored"


def test_a_shared_subtopology_is_solved_once(transports):
    loopcore.evaluate("I5b(1,3,5,7,9)", s=120)
    alone = [len(program.equations) for program, _ in transports]
    transports.clear()
    loopcore.evaluate(["I5b(1,5,3,9,7)", "I4(9,3,7,5)", "I4(5',9,3,7)", "S(5,1,3)", "T(3,5,1)"], s=120)
    assert [len(program.equations) for program, _ in transports] == alone


def test_many_diagrams_with_many_masses_are_solved_one_by_one(transports):
    """They share S(1,3,5), but one system for all would grow as the square of their number."""
    diagrams = [f"I5b(1,3,5,7{prime},{mass})" for mass in range(8, 26) for prime in ("", "'")]
    pairs = [result for n in range(0, len(diagrams), 2) for result in loopcore.evaluate(diagrams[n : n + 2], s=120)]
    apart = sorted(len(program.equations) for program, _ in transports)
    transports.clear()
    assert loopcore.evaluate(diagrams, s=120) == pairs
    assert sorted(len(program.equations) for program, _ in transports) == apart


def test_a_list_takes_no_more_steps_than_its_members(transports):
    """In one system, every state would go down to the light threshold, and around the massless one."""
    integrals = ["I5b(900,800,700,600,500)", "I5b(900,800,700,1,2)", "I5b(900,0,0,0,0)", "I5c(1,2,900,600,500)"]

    def work():
        return sum(len(program.equations) * (len(route.legs) + 1) for program, route in transports)

    for integral in integrals:
        loopcore.evaluate(integral, s=3)
    singly = work()
    transports.clear()
    loopcore.evaluate(integrals, s=3)
    assert work() <= singly


def test_a_list_may_mix_stored_equations_with_those_found_by_parts():
    listed = ["I7ms(1,1,1,1,1,1,1)", "B(1,2)", "I7mc(1,1,1,1,1,1,1)"]
    assert loopcore.evaluate(listed, digits=5)[1] == loopcore.evaluate("B(1,2)", digits=5)


def test_a_diagram_in_many_orders_is_solved_once_among_many_masses(transports):
    others = [f"B({mass},1)" for mass in range(10, 30)]
    loopcore.evaluate(["I4(3',5,7,9)", *others], s=120)
    alone = [len(program.equations) for program, _ in transports]
    transports.clear()
    loopcore.evaluate(["I4(3',5,7,9)", "I4(5',3,7,9)", "I4(9',7',5,3)", *others], s=120)
    assert [len(program.equations) for program, _ in transports] == alone


def test_a_vacuum_value_is_solved_once(transports):
    """G needs I(1,7,9) for its boundary values and again for its counterterms. S keeps 7 states, I4 15 and I5b 7."""
    loopcore.evaluate("G(1,3,5,7,9)")
    assert sum(len(program.equations) - 1 for program, _ in transports) == 7 + 7 + 15 + 7


@pytest.mark.parametrize(
    ("integral", "s", "finite"),
    [
        ("T(0,1,1)", 2, False),
        ("Tbar(0,1,1)", 2, True),
        ("I5b(0,1,1,0,0)", 2, True),
        ("I5c(1,0,0,0,0)", 2, True),
        ("I5c(0,0,1,1,1)", 2, True),
        ("I5c(0,0,1,1,1)", 0, False),
        ("I5b(0',1,1,2,2)", 2, False),
    ],
)
def test_power_counting_agrees_with_small_masses(integral, s, finite):
    small, smaller = (loopcore.evaluate(integral.replace("0", m), s=s, digits=10).value for m in ("1e-8", "1e-11"))
    assert (abs(small - smaller) < 1e-3) == finite
    if finite:
        assert abs(loopcore.evaluate(integral, s=s).value - smaller) < 1e-4
    else:
        with pytest.raises(loopcore.DivergentIntegral, match="infrared"):
            loopcore.evaluate(integral, s=s)


def test_an_equation_file_of_format_1_opens(bubble):
    with override(attrs.evolve(loopcore.topology("B"), system=STORED / "equations-format-1.json")):
        result = loopcore.evaluate("B(1,2)", s=9, digits=30)
    assert abs(result.value - bubble(1, 2, 9)) <= result.error < mpmath.mpf("1e-29")


@pytest.mark.parametrize(
    ("damage", "message"),
    [(lambda text: text.replace('"format":1', '"format":99'), "format 99"), (lambda text: text[:200], "cannot read")],
)
def test_an_unreadable_equation_file_is_named(tmp_path, damage, message):
    path = tmp_path / "equations.json"
    path.write_text(damage((STORED / "equations-format-1.json").read_text()))
    with pytest.raises(loopcore.PluginError, match=message):
        System.read(path)
