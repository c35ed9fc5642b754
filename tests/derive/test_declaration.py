"""What the tool finds from propagators alone, against declarations that were written from the diagrams."""

import pytest

import loopcore
from loopcore.derive import boundary_values, derive_topology, equations, plugin_source
from loopcore.testing import override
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


def test_equations_and_boundary_values_against_stored_ones():
    """The sunset, with other loop momenta and under a name that has no stored equations."""
    found = derive_topology("New", "k+p, q-k, q")
    slopes, values = equations(found, [1, 2, 3]), boundary_values(found, [1, 2, 3])
    assert len(slopes) == len(values) == 4
    for master in slopes:
        known = master.replace("New", "S")
        with override(found):
            slope = loopcore.laurent(slopes[master], s=30)[0]
        assert complex(slope) == pytest.approx(complex(loopcore.laurent(known, s=30, ds=1)[0]), rel=1e-13)
        assert complex(loopcore.laurent(values[master])[0]) == pytest.approx(
            complex(loopcore.laurent(known)[0]), rel=1e-13
        )
