import random

import pytest
import solvers

import loopcore
from loopcore import caches
from loopcore.exact.number import Exact
from loopcore.ibp.family import family_of
from loopcore.ibp.placing import combined
from loopcore.ibp.scalars import Line
from loopcore.ibp.symmetry import standard, symmetries
from loopcore.solve.by_parts import flow, plans
from loopcore.topology.momenta import unsigned


def diagram_of(name, masses, powers):
    return tuple(map(Line, loopcore.topology(name).momenta, map(Exact, masses), powers))


def rewritten(diagram, draw):
    """With the lines in another order, and other loop momenta."""
    size = len(diagram[0].momentum)
    shifts = size - (not any(line.momentum[-1] for line in diagram))
    basis = [tuple(int(i == j) for j in range(size)) for i in range(size)]
    for _ in range(6):
        loop = draw.randrange(size - 1)
        other = draw.choice([n for n in range(shifts) if n != loop])
        basis[loop] = combined([draw.choice([1, -1]), 1], [basis[loop], basis[other]])
    lines = [line._replace(momentum=unsigned(combined(line.momentum, basis))) for line in diagram]
    return tuple(draw.sample(lines, len(lines)))


@pytest.mark.parametrize("name", ["S", "M", "G", "H", "I5b", "I7bu", "I8no"])
def test_every_way_to_write_a_diagram_has_one_standard_form(name):
    draw, count = random.Random(name), len(loopcore.topology(name).arguments)
    for _ in range(5):
        masses, powers = draw.choices(range(3), k=count), draw.choices([1, 2], k=count)
        diagram = diagram_of(name, masses, powers)
        assert standard(rewritten(diagram, draw)) == standard(diagram) == standard(standard(diagram))


def test_the_standard_form_tells_masses_on_unlike_lines_apart():
    forms = {standard(diagram_of("M", [int(i == n) for i in range(5)], [1] * 5)) for n in range(5)}
    assert len(forms) == 2


def test_different_masses_have_no_symmetry():
    assert not symmetries(family_of(loopcore.topology("M").momenta, True), (1, 2, 3, 4, 5))


@pytest.mark.parametrize(("name", "masters"), [("S", 3), ("I4", 4), ("M", 8)])
def test_equal_masses_leave_few_masters(name, masters):
    family = family_of(loopcore.topology(name).momenta, True)
    ones, zeros = (Exact(1),) * len(family.lines), (Exact(0),) * len(family.lines)
    found = plans.flow(family, flow.Parameters(ones, zeros, Exact(-1)), (family.padded([1] * len(ones)),), False)
    assert len(found.masters) == masters


@pytest.mark.parametrize(
    "text",
    [
        "Loop({k,x,2},{q,y},{k-p,y},{q-p,x},{k-q,x},k.p^2*q.p)",
        "Loop({k,x},{q,x},{r,0},{k+q+r-p,x,2},k.q*r.p)",
        "Loop({k,x},{q,y},{k-q,x},{r,x},{r-q,y},{q-p,x},k.r*k.p*r.p)",
    ],
)
def test_no_value_depends_on_the_symmetries(text, monkeypatch):
    def series():
        caches.clear()
        with solvers.only("by parts"):
            return loopcore.laurent(text, s="31+2j", masses={"x": 2, "y": 3})

    with_them = series()
    monkeypatch.setattr(flow, "symmetries", lambda *_: {})
    without = series()
    caches.clear()
    assert with_them[0].value and with_them.keys() == without.keys()
    assert all(abs(one - without[n]) <= one.error + without[n].error for n, one in with_them.items())
