"""The generator of the stored rules."""

from importlib import import_module
from importlib.metadata import entry_points

import pytest
from attrs import evolve

import loopcore
from loopcore.algebra.rules import diagram, dumps
from loopcore.derive import derive_rules, find_masters, write_rules
from loopcore.topology.registry import GROUP, override

PLUGINS = sorted({point.value for point in entry_points(group=GROUP) if loopcore.topology(point.name).rules})
DIAGRAMS = [name for name in loopcore.topologies() if loopcore.topology(name).rules]
QUICK = {"loop_b", "loop_s", "loop_u", "loop_kite"}


@pytest.mark.parametrize(
    "plugin", [pytest.param(name, marks=[] if name in QUICK else pytest.mark.slow) for name in PLUGINS]
)
def test_the_stored_rules_are_what_the_generator_gives(plugin):
    topologies = import_module(plugin).loopcore_topologies()
    [path] = {owner.rules for owner in topologies if owner.propagators}
    assert derive_rules(topologies) == path.read_text()


@pytest.mark.parametrize("name", DIAGRAMS)
def test_the_declared_masters_are_a_basis(name):
    owner = loopcore.topology(name)
    declared = [master for source in diagram(owner).masters for master in loopcore.topology(source).master_integrals]
    found = find_masters(owner)
    assert len(found) == len(declared)
    assert sorted(master.count("'") for master in found) == sorted(sum(master.primes) for master in declared)


@pytest.mark.parametrize(
    "integral",
    [
        "U(w',v,y,z)",
        "I5c(v',w,x,y,z)",
        "I6bb(u',2,3,5,7,11)",
        "I6u(t',2,3,5,7,11)",
        pytest.param("I7m(17',2,3,5,7,11,13)", marks=pytest.mark.slow),
    ],
)
def test_the_shortcut_for_a_line_in_series_follows_from_the_annihilators(integral, tmp_path):
    owner = loopcore.topology(integral.partition("(")[0])
    stored, path = diagram(owner), tmp_path / "rules.json"
    path.write_text(dumps({owner.name: evolve(stored, relations=stored.relations[1:])}))
    with override(evolve(owner, rules=path)):
        expected = loopcore.reduce(integral, bold=True)
    assert loopcore.reduce(integral, bold=True) == expected


@pytest.mark.parametrize(("primes", "message"), [([], r"B\(x,y\) is missing"), ([(0, 0), (1, 0)], "is reducible")])
def test_a_wrong_list_of_masters_is_reported(primes, message, tmp_path):
    bubble = loopcore.topology("B")
    masters = [bubble.master_integrals[0]._replace(primes=counts) for counts in primes]
    wrong = evolve(bubble, master_integrals=masters, rules=tmp_path / "rules.json")
    with override(wrong), pytest.raises(loopcore.PluginError, match=message):
        write_rules([wrong])


def test_a_symmetry_that_the_propagators_lack_is_reported():
    with pytest.raises(loopcore.PluginError, match="symmetries"):
        derive_rules([evolve(loopcore.topology("U"), symmetries=[("v", "w", "y", "z")])])


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        (None, loopcore.InputError, "has no rules"),
        ("{", loopcore.PluginError, "cannot read"),
        ('{"format":2}', loopcore.PluginError, "has format 2"),
    ],
)
def test_missing_or_broken_rules_are_reported(text, error, message, tmp_path):
    path = None
    if text is not None:
        (path := tmp_path / "rules.json").write_text(text)
    with override(evolve(loopcore.topology("B"), rules=path)), pytest.raises(error, match=message):
        loopcore.reduce("B(x',y)")
