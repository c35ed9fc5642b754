"""The R-operation against counterterms that were taken from the paper, or found from the poles one by one."""

import pytest

import loopcore
from loopcore.derive.counterterms import counterterms
from loopcore.topology.formula import Formula, Kind
from loopcore.topology.unfold import canonical


def in_order(formula):
    return formula.replace(lambda atom: Formula.of(canonical(atom)) if atom.kind == Kind.INTEGRAL else None)


@pytest.mark.parametrize(
    "name", ["A", "B", "I", "S", "U", "M", "E", "I4", "I5a", "I5b", "I5c", "I6bb", "I6u", "I6m", "I7m", "H"]
)
def test_the_stated_counterterms(name):
    owner = loopcore.topology(name)
    found = counterterms(tuple(zip(owner.momenta, owner.arguments, strict=True)))
    stated = owner.counterterms.replace(
        lambda a: Formula.of(a._replace(kind=Kind.INTEGRAL)) if a.kind == Kind.VACUUM else None
    )
    assert in_order(found) == in_order(stated)
