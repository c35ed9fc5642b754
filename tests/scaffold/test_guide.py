"""The guide shows the example's files as they are, and describes all of the public contract."""

import re
from pathlib import Path

import attrs
import pytest

from loopcore import derive, plugin, testing
from loopcore.algebra import rules
from loopcore.topology import system
from loopcore.topology.formula import Kind

ROOT = Path(__file__).parents[2]
GUIDE = (ROOT / "docs" / "plugins.md").read_text(encoding="utf-8")
FORMATS = (ROOT / "docs" / "formats.md").read_text(encoding="utf-8")
INCLUDED = {
    name: (bool(part), text)
    for name, part, text in re.findall(
        r"^```\w+ examples/loop_banana/(\S+)( \(part\))?\n(.*?)^```$", GUIDE, re.MULTILINE | re.DOTALL
    )
}


@pytest.mark.parametrize(
    "name",
    sorted(
        {
            *INCLUDED,
            "pyproject.toml",
            "loop_banana/__init__.py",
            "derive.py",
            "derive_rules.py",
            "tests/test_loop_banana.py",
        }
    ),
)
def test_it_includes_the_examples_files(name):
    part, shown = INCLUDED[name]
    text = (ROOT / "examples" / "loop_banana" / name).read_text(encoding="utf-8")
    assert shown in text if part else shown == text


def test_every_public_name_is_described():
    names = [*plugin.__all__, *derive.__all__, *testing.__all__]
    assert [name for name in names if not re.search(rf"[`.]{name}[`(]", GUIDE)] == []


def test_every_field_check_and_kind_has_a_row():
    rows = set(re.findall(r"`(\w+)`", "".join(re.findall(r"^\|[^|]*\|", GUIDE + FORMATS, re.MULTILINE))))
    fields = [field.name for owner in (plugin.Topology, plugin.System, rules.Diagram) for field in attrs.fields(owner)]
    checks = [name for name in vars(testing.PluginChecks) if name.startswith("test_")]
    assert {*fields, *checks, *testing.PluginChecks.__annotations__, *(kind.name.lower() for kind in Kind)} <= rows


def test_it_states_the_current_versions():
    assert all(f'`"format": {module.FORMAT}`' in FORMATS for module in (system, rules))
    assert f"`CONTRACT` is the current one, {plugin.CONTRACT}," in GUIDE
