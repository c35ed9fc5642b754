"""Broken plugins are installed beside the bundled ones in a new process, and used through the public interface."""

import json
import os
import subprocess
import sys

import pytest

MODULE = """
from pathlib import Path
from loopcore.plugin import *

x, y = symbols("x y")

@hookimpl
def loopcore_topologies():
    return [Topology(name="{name}", arguments=(x, y), loops=1, dimension=0, cuts=[(x, y)], counterterms=1 / eps, {rest})]
"""


def module(name, uses="B", rest=None):
    return MODULE.format(name=name, rest=rest or f'definition=integrals("{uses}")[0](x, y)')


# package: the name in its entry point, its source, and what the error must say.
PLUGINS = {
    "fails_to_import": ("Crash", "raise RuntimeError('out of order')", ["fails_to_import", "out of order"]),
    "bad_syntax": ("Syntax", "def", ["bad_syntax"]),
    "exits": ("Exit", "raise SystemExit(3)", ["exits"]),
    "needs_a_module": ("Needy", "import a_module_that_is_absent", ["needs_a_module", "a_module_that_is_absent"]),
    "first_twin": ("Twin", module("Twin"), ["first_twin", "second_twin"]),
    "second_twin": ("Twin", module("Twin"), ["first_twin", "second_twin"]),
    "lacks_a_dependency": ("Orphan", module("Orphan", "Absent"), ["Orphan", "Absent"]),
    "uses_a_broken_one": ("Heir", module("Heir", "Crash"), ["fails_to_import"]),
    "chicken": ("Chicken", module("Chicken", "Egg"), ["Chicken", "Egg", "cycle"]),
    "egg": ("Egg", module("Egg", "Chicken"), ["Chicken", "Egg", "cycle"]),
    "uses_itself": ("Loop", module("Loop", "Loop"), ["Loop", "cycle"]),
    "from_the_future": ("Future", module("Future", rest="definition=x, contract=99"), ["from_the_future", "99"]),
    "offers_another": ("Promised", module("Other"), ["offers_another", "Promised"]),
    "has_no_hook": ("Silent", "", ["has_no_hook", "Silent"]),
    "offers_nonsense": (
        "Nonsense",
        "from loopcore.plugin import hookimpl\n@hookimpl\ndef loopcore_topologies(): return [42]",
        ["offers_nonsense"],
    ),
    "miscounts": ("Miscount", module("Miscount", "S"), ["Miscount", "S"]),
    "lost_its_file": ("Lost", module("Lost", rest='system=Path(__file__ + ".json")'), ["lost_its_file"]),
    "has_a_newer_file": (
        "Newer",
        module("Newer", rest='system=Path(__file__).with_name("newer.json")'),
        ["newer.json", "format 99"],
    ),
    "builds_nothing": ("Empty", module("Empty", rest="system_at=lambda values, primes: None"), ["Empty", "System"]),
    "is_not_linear": (
        "Square",
        module("Square", rest='definition=integrals("B")[0](x, y) ** 2'),
        ["Square", "linear"],
    ),
    "has_a_stray_symbol": ("Stray", module("Stray", rest='definition=symbols("z")[0] / y'), ["Stray", "z"]),
    "derives_badly": ("Faulty", module("Faulty", rest="system=lambda: 1 / 0"), ["Faulty", "ZeroDivisionError"]),
}

SOUND = 'definition=integrals("B")[0](x, y), contract=1'

SCRIPT = """
import json, sys
import loopcore

def outcome(name):
    try:
        return ["value", complex(loopcore.evaluate(name + "(0,1)", s=1)).real]
    except BaseException as error:
        return [type(error).__name__, str(error)]

report = {"listed": loopcore.topologies(), "before": outcome("B"), "loaded": sorted(sys.modules)}
report |= {name: outcome(name) for name in sys.argv[1:]}
print(json.dumps(report | {"after": outcome("B")}))
"""


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    (site / "newer.json").write_text('{"format": 99}')
    for package, (name, source, _) in (PLUGINS | {"sound": ("Sound", module("Sound", rest=SOUND), [])}).items():
        (site / f"{package}.py").write_text(source)
        info = site / f"{package}-1.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1\n")
        (info / "entry_points.txt").write_text(f"[loopcore.topologies]\n{name} = {package}\n")
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))}


@pytest.fixture(scope="module")
def report(environment):
    names = [name for name, _, _ in PLUGINS.values()]
    command = [sys.executable, "-c", SCRIPT, *names, "Sound"]
    return json.loads(subprocess.run(command, env=environment, capture_output=True, check=True, timeout=120).stdout)


@pytest.mark.parametrize("package", PLUGINS)
def test_a_broken_plugin_gets_an_error_that_names_it(report, package):
    name, _, words = PLUGINS[package]
    kind, message = report[name]
    assert kind == "PluginError", message
    assert all(word in message for word in words), message


@pytest.mark.parametrize("which", ["before", "Sound", "after"])
def test_the_others_keep_working(report, which):
    assert report[which] == ["value", pytest.approx(2, rel=1e-14)]


def test_plugins_load_on_demand(report):
    assert {"Sound", "Crash", "I5a"} <= set(report["listed"])
    assert "loop_b" in report["loaded"]
    assert not {"sound", "loop_i5a", *PLUGINS} & set(report["loaded"])


def test_the_list_shows_the_sound_ones_and_names_the_broken(environment):
    command = [sys.executable, "-m", "loopcore", "list"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False, timeout=120)
    assert "Sound" in done.stdout and "I5b" in done.stdout
    assert "fails_to_import" in done.stdout + done.stderr
    assert "Traceback" not in done.stderr
