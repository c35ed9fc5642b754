"""What the tool finds from propagators alone, against declarations that were written from the diagrams."""

import pytest

import loopcore
from loopcore.derive import derive_topology, plugin_source
from loopcore.topology.formula import Kind


@pytest.mark.parametrize(
    "name", ["A", "B", "I", "S", "U", "M", "G", "H", "I5a", "I5b", "I5c", "I6bb", "I6u", "I6m", "I7m"]
)
def test_the_stated_symmetries_cuts_and_masters(name):
    stated = loopcore.topology(name)
    found = derive_topology("New", stated.propagators)
    renamed = dict(zip(found.arguments, stated.arguments, strict=True))
    assert set(found.permutations) == set(stated.permutations)
    assert {frozenset(map(renamed.get, cut)) for cut in found.cuts} == set(map(frozenset, stated.cuts))
    assert len(found.master_integrals) == len(stated.master_integrals)

    module = {}
    exec(plugin_source(found), module)  # noqa: S102
    for field in ("arguments", "propagators", "symmetries", "cuts", "master_integrals", "counterterms", "dimension"):
        assert getattr(module["TOPOLOGY"], field) == getattr(found, field)
    assert all(atom.name != "New" for atom in found.counterterms.atoms() if atom.kind == Kind.INTEGRAL)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("", "sum of momenta"),
        ("k, k.p", "sum of momenta"),
        ("p", "from 1 to 3 loop"),
        ("k, q, r, l, k+q+r+l-p", "from 1 to 3 loop"),
        ("k, k, k-p", "same momentum"),
        ("k, k-p, k+p", "not those of a diagram"),
        ("k, k-p, q, q-p", "product of diagrams"),
        ("k-p", "does not flow"),
    ],
)
def test_refusals(lines, message):
    with pytest.raises(loopcore.InputError, match=message):
        derive_topology("New", lines)
